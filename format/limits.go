package format

import "cmp"

// Limits bound what a reader accepts. A field left at zero takes its default,
// and each default is above what a real server writes. Whatever the limits,
// memory is allocated as bytes arrive, never because a length claims them.
type Limits struct {
	// MaxString bounds one key, string or element. The default is 4 GiB;
	// servers stop at 512 MiB unless proto-max-bulk-len is raised.
	MaxString int64
	// MaxBlob bounds one ziplist, listpack, intset or zipmap. The default is
	// 4 GiB, all that their size fields can tell.
	MaxBlob int64
	// MaxExpansion bounds the ratio of an LZF string's size to its compressed
	// size. The default is 100; LZF cannot exceed 88.
	MaxExpansion int64
	// MaxWindow bounds the history of a Zstandard frame and the decoded size of
	// one Dragonfly blob. The default is 128 MiB, as in the zstd program.
	MaxWindow int64
	// MaxTemplates bounds the memory of all hash templates, which are kept for
	// the whole file. The default is 1 GiB.
	MaxTemplates int64
}

// WithDefaults returns l with each zero field set to its default.
func (l Limits) WithDefaults() Limits {
	return Limits{
		MaxString:    cmp.Or(l.MaxString, 4<<30),
		MaxBlob:      cmp.Or(l.MaxBlob, 4<<30),
		MaxExpansion: cmp.Or(l.MaxExpansion, 100),
		MaxWindow:    cmp.Or(l.MaxWindow, 128<<20),
		MaxTemplates: cmp.Or(l.MaxTemplates, 1<<30),
	}
}
