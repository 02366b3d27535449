// Package recordname gives keys, function libraries and module aux data names in
// one space, so that jobs can find duplicates and differences among all of them.
package recordname

import (
	"fmt"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// Records that are no keys are named within databases that cannot exist.
const (
	librariesDB = -1 - iota
	moduleAuxDB
	// AuxDB is for callers that tell aux fields apart.
	AuxDB
)

// Of returns what sets a key, a library or a module's aux data apart from all
// others in a snapshot.
func Of(r *format.Record) (db int, name []byte, ok bool) {
	switch {
	case r.Type.IsKey():
		return r.DB, r.Key, true
	case r.Type == format.TypeFunction:
		return librariesDB, r.Name, true
	case r.Type == format.TypeModuleAux:
		// A module saves once before the keys and once after, and says which
		// behind its id and a tag.
		phase := r.Data[wire.LengthSize(r.Data[0])+1]
		return moduleAuxDB, fmt.Appendf(nil, "%s, phase %d", r.Module.Name(), phase), true
	}
	return 0, nil, false
}
