// Package vectorset tells the two forms of Redis's vector sets apart. Both have
// the same module id, but Redis 8.0.2 does not load the one that 8.2 writes.
package vectorset

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// MayRefuse reports whether the record is a vector set, and the server one that
// loads only the older form.
func MayRefuse(server format.Server, r *format.Record) bool {
	return r.Type == format.TypeModule && server == format.Server{Dialect: format.Redis, Major: 8} && r.Module.Name() == "vectorset"
}

// IsNewer reads an untouched vector set, and reports whether it has the newer
// form. The first element tells. Counting only the integers, the value starts:
//
//	dimension, elements, settings, flags, [input dimension, if flag 1]
//	number of graph parameters, node id, level with the form in bits 24 to 31
func IsNewer(d *decode.Decoder) (newer bool, err error) {
	const flagsAt, hasProjection = 3, 1
	seen, levelAt := 0, 6
	err = d.WalkModule(func(tag uint64, piece format.Value) {
		if tag != wire.ModuleUnsigned {
			return
		}
		switch n, _ := piece.Int(); seen {
		case flagsAt:
			levelAt += int(n & hasProjection)
		case levelAt:
			newer = n>>24&0xFF != 0
		}
		seen = min(seen, levelAt) + 1
	})
	return newer, err
}
