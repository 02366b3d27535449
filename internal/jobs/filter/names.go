package filter

import (
	"fmt"
	"strings"
	"sync/atomic"
)

// A nameList holds the names of Filter.Key, and which of them have been found.
type nameList struct {
	names []string
	// index gives the first place of each name.
	index map[string]int
	found []atomic.Bool
}

func newNameList(names []string) *nameList {
	l := &nameList{names: names, index: make(map[string]int, len(names)), found: make([]atomic.Bool, len(names))}
	for i := len(names) - 1; i >= 0; i-- {
		l.index[names[i]] = i
	}
	return l
}

func (l *nameList) find(key []byte) bool {
	i, listed := l.index[string(key)]
	if listed {
		l.found[i].Store(true)
	}
	return listed
}

// notes says which names no key has, if there are any.
func (l *nameList) notes() []string {
	const shown = 3
	var examples []string
	missing := 0
	for i, name := range l.names {
		if l.index[name] != i || l.found[i].Load() {
			continue
		}
		missing++
		if missing <= shown {
			examples = append(examples, fmt.Sprintf("%.120q", name))
		}
	}
	switch {
	case len(l.names) == 0:
		return []string{"the list of keys to keep is empty, so it matches no key"}
	case missing == 0:
		return nil
	case len(l.index) == 1:
		return []string{"the filter matches no key: none is named " + examples[0]}
	case missing > shown:
		examples = append(examples, "...")
	}
	return []string{fmt.Sprintf("the filter matches no key for %d of its %d names: %s", missing, len(l.index), strings.Join(examples, ", "))}
}
