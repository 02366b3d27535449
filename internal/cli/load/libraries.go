package load

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
)

// A library is a function library, and the primaries that need it.
type library struct {
	name, code string
	to         []*node
}

// chooseLibraries leaves in the plan those that must be sent. A library that is
// there with the same code is no conflict, in another shard or on the server.
func (j *job) chooseLibraries(p *plan) error {
	slices.SortFunc(p.libraries, func(a, b library) int {
		return cmp.Or(strings.Compare(a.name, b.name), strings.Compare(a.code, b.code))
	})
	libraries := slices.CompactFunc(p.libraries, func(a, b library) bool { return a.name == b.name && a.code == b.code })
	for i := 1; i < len(libraries); i++ {
		if libraries[i].name == libraries[i-1].name {
			return &RefusedError{fmt.Sprintf("the inputs have the function library %q with different code; choose one with rdbzl convert --on-conflict first or last, and load its output", libraries[i].name)}
		}
	}
	for i := 0; i < len(j.primaries) && len(libraries) > 0; i++ {
		if err := j.addNeeds(j.primaries[i], libraries); err != nil {
			return err
		}
	}
	p.libraries = slices.DeleteFunc(libraries, func(l library) bool { return len(l.to) == 0 })
	return nil
}

func (j *job) addNeeds(n *node, libraries []library) error {
	listed, err := j.to.optional(j.ctx, n, "FUNCTION", "LIST", "WITHCODE")
	if err != nil {
		return err
	}
	present := map[string]string{}
	for _, l := range listed.items() {
		present[l.field("library_name").text()] = l.field("library_code").text()
	}
	for i, l := range libraries {
		switch code, exists := present[l.name]; {
		case code == l.code:
		case !exists || j.Existing == Replace:
			libraries[i].to = append(libraries[i].to, n)
		case j.Existing == Skip:
			j.group.Notef(format.NoteJobWarning, "%s keeps its own function library %q, whose code differs", n, l.name)
		default:
			return &RefusedError{fmt.Sprintf("%s already has a function library %q with other code; keep it with the option SkipExisting, or overwrite it with the option Replace", n, l.name)}
		}
	}
	return nil
}

func (j *job) sendLibraries(libraries []library) error {
	for _, l := range libraries {
		c := command{"FUNCTION", "LOAD", l.code}
		if j.Existing == Replace {
			c = command{"FUNCTION", "LOAD", "REPLACE", l.code}
		}
		for _, n := range l.to {
			if err := j.to.ask(j.ctx, n, c...).Err(); err != nil {
				return fmt.Errorf("at the function library %q, which the option Filter.KeysOnly leaves out: %w", l.name, j.to.explain(n, err))
			}
		}
	}
	return nil
}
