package memmodel

import "bytes"

// A radixTree sizes a server's radix tree from its keys in ascending order,
// without building it. The tree has a node for each key and for each place at
// which keys part, and one for each run of bytes between those.
type radixTree struct {
	model *Model
	// dataSize is what a key's node holds for its value: a pointer, or nothing.
	dataSize uint64

	keys, nodes, bytes uint64
	last               []byte
	// path has the places on the last key's path that later keys can still add to.
	path []radixPlace
}

type radixPlace struct {
	depth, children int
	isKey           bool
	// lastEdge is the distance to the last child. runs and runBytes sum the nodes
	// that lead on to the children if the place turns out to have several.
	lastEdge       int
	runs, runBytes uint64
}

// A treeSize is what a finished tree holds.
type treeSize struct{ keys, nodes, bytes uint64 }

func (t *radixTree) reset(model *Model, dataSize uint64) {
	*t = radixTree{model: model, dataSize: dataSize, last: t.last[:0], path: append(t.path[:0], radixPlace{})}
}

func (t *radixTree) add(key []byte) {
	if t.keys > 0 && bytes.Equal(key, t.last) {
		return
	}
	shared := 0
	for shared < len(key) && shared < len(t.last) && key[shared] == t.last[shared] {
		shared++
	}
	t.closeBelow(shared)
	if len(key) > shared {
		t.path = append(t.path, radixPlace{depth: len(key)})
	}
	t.path[len(t.path)-1].isKey = true
	t.keys, t.last = t.keys+1, append(t.last[:0], key...)
}

// closeBelow counts the places deeper than depth, which no later key can reach,
// and leaves the path ending at depth.
func (t *radixTree) closeBelow(depth int) {
	for t.path[len(t.path)-1].depth > depth {
		child := t.path[len(t.path)-1]
		t.path = t.path[:len(t.path)-1]
		t.count(&child)
		if t.path[len(t.path)-1].depth < depth {
			t.path = append(t.path, radixPlace{depth: depth})
		}
		parent := &t.path[len(t.path)-1]
		parent.children, parent.lastEdge = parent.children+1, child.depth-parent.depth
		if parent.lastEdge > 1 {
			parent.runs, parent.runBytes = parent.runs+1, parent.runBytes+t.node(parent.lastEdge-1, 1, false)
		}
	}
}

func (t *radixTree) count(p *radixPlace) {
	if p.children == 1 { // the place and the run after it are one node
		t.nodes, t.bytes = t.nodes+1, t.bytes+t.node(p.lastEdge, 1, p.isKey)
		return
	}
	t.nodes, t.bytes = t.nodes+1+p.runs, t.bytes+t.node(p.children, p.children, p.isKey)+p.runBytes
}

func (t *radixTree) node(characters, children int, isKey bool) uint64 {
	const headerSize = 4
	size := alignPointer(headerSize+uint64(characters)) + pointerSize*uint64(children)
	if isKey {
		size += t.dataSize
	}
	return t.model.allocation(size)
}

func alignPointer(n uint64) uint64 { return (n + pointerSize - 1) &^ (pointerSize - 1) }

// finish returns the size of the tree, and empties it.
func (t *radixTree) finish() treeSize {
	t.closeBelow(0)
	t.count(&t.path[0])
	size := treeSize{t.keys, t.nodes, t.bytes + t.model.allocation(t.model.sizes.tree)}
	t.reset(t.model, t.dataSize)
	return size
}
