package damage

import (
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
)

func inFile(name, description string, apply func(*layout.File, *generate.Dice) bool) Fault {
	return Fault{Name: name, Description: description, CheckedSince: always, suits: func(format.Encoding) bool { return true }, inFile: apply}
}

var fileFaults = []Fault{
	inFile("magic", "the file does not start with the name of a server", func(f *layout.File, _ *generate.Dice) bool {
		f.Pieces[0].Edited = layout.AppendHeader(nil, f.Version)
		f.Pieces[0].Edited[0] = 'X'
		return true
	}),
	inFile("unknown-type", "a key has a type byte that no server knows", inRecord(func(_ *layout.File, _ int, key *layout.Key) []byte {
		const neverUsed = 8
		record := key.AppendTo(nil)
		record[len(slices.Concat(key.Prefixes...))] = neverUsed
		return record
	})),
	inFile("key-length", "a key's length runs past the end of the file", inRecord(func(f *layout.File, _ int, key *layout.Key) []byte {
		name := key.Name.Value
		key.Name = layout.Raw(name.AppendTo(layout.AppendLengths(nil, uint64(f.Trailing.End)+uint64(name.Len())+4096)))
		return key.AppendTo(nil)
	})),
	inFile("duplicate-key", "a database has a key twice", inRecord(func(_ *layout.File, _ int, key *layout.Key) []byte {
		if isEmpty(&key.Value) { // which servers skip, each time
			return nil
		}
		return key.AppendTo(key.AppendTo(nil))
	})),
	inFile("truncated", "the file ends within a key", func(f *layout.File, dice *generate.Dice) bool {
		return inRecord(func(f *layout.File, i int, key *layout.Key) []byte {
			f.Pieces, f.Ended, f.Trailing = f.Pieces[:i+1], false, layout.Piece{}
			record := key.AppendTo(nil)
			return record[:1+dice.Below(len(record)-1)]
		})(f, dice)
	}),
	inFile("checksum", "one bit of the checksum is wrong", func(f *layout.File, dice *generate.Dice) bool {
		f.NoChecksum, f.ChecksumError = false, 1<<dice.Below(64)
		return f.Ended && f.Version.Has(format.FeatureChecksum)
	}),
}

// isEmpty reports whether a value was taken apart, and has no element. A stream
// exists even so.
func isEmpty(v *layout.Value) bool {
	return v.Nodes != nil && v.Stream == nil && !slices.ContainsFunc(v.Nodes, func(n layout.Node) bool { return len(n.Fields) > 0 })
}

// inRecord replaces the record of one key, which is the piece at an index.
// spell returns nil to pass over a key.
func inRecord(spell func(f *layout.File, index int, key *layout.Key) []byte) func(*layout.File, *generate.Dice) bool {
	return func(f *layout.File, dice *generate.Dice) bool {
		for _, i := range rotated(len(f.Pieces), dice) {
			raw, err := f.Read(f.Pieces[i])
			if err != nil || f.Pieces[i].Kind != layout.Keys {
				continue
			}
			key := layout.ParseKey(f.Version, raw)
			if key == nil {
				continue
			}
			if record := spell(f, i, key); record != nil {
				f.Pieces[i].Edited = record
				return true
			}
		}
		return false
	}
}
