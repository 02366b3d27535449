package decode

import (
	"sync"

	"github.com/rdbzl/rdbzl/format"
)

// A meaning is what a record's first byte stands for: a key if layout is set,
// else an opcode, or nothing known if that is 0.
type meaning struct {
	layout   *layout
	encoding format.Encoding
	typ      format.Type
	opcode   format.Opcode
	// newer marks an encoding that the header's version does not announce.
	newer bool
	// special marks the keys for which there is more to do than read the name.
	special bool
	// outline is the layout's, kept here to spare framing a load.
	outline outline
}

type codeTable [256]meaning

var codeTables = struct {
	sync.Mutex
	byVersion map[format.Version]*codeTable
}{byVersion: map[format.Version]*codeTable{}}

// codesFor flattens the tables of package format for one version.
func codesFor(version format.Version) *codeTable {
	codeTables.Lock()
	defer codeTables.Unlock()
	if table := codeTables.byVersion[version]; table != nil {
		return table
	}
	table := new(codeTable)
	for code := range table {
		m := &table[code]
		encoding, isType := version.Encoding(byte(code))
		if !isType {
			m.opcode, _ = version.Opcode(byte(code))
			continue
		}
		m.layout, m.encoding, m.typ = layouts[encoding], encoding, encoding.Type()
		m.newer = !version.Writable().Holds(encoding) && !version.Holds(encoding) && m.typ != format.TypeOpaque
		m.outline = m.layout.outline
		m.special = m.newer || m.layout.counted || m.typ == format.TypeModule
	}
	if version.Known() { // input can name thousands of others
		codeTables.byVersion[version] = table
	}
	return table
}
