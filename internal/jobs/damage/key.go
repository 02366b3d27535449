package damage

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

func inKey(name, description string, checked format.Server, suits func(format.Encoding) bool, apply func(*layout.Key, *generate.Dice) bool) Fault {
	return Fault{Name: name, Description: description, CheckedSince: checked, suits: suits, inKey: apply}
}

var keyFaults = []Fault{
	inKey("lzf-length", "a compressed string expands to more than its recorded length", always, oneOf(format.EncodingString, format.EncodingList, format.EncodingHash), wrongLZF(func(compressed []byte, size int) []byte {
		return layout.AppendLZF(nil, compressed, size-1)
	})),
	inKey("lzf-reference", "a compressed string starts with a reference to bytes before it", always, oneOf(format.EncodingString, format.EncodingList, format.EncodingHash), wrongLZF(func(compressed []byte, size int) []byte {
		return layout.AppendLZF(nil, append([]byte{0x20}, compressed[1:]...), size)
	})),
	inKey("duplicate-member", "a set has a member twice", sanitized, ofType(format.TypeSet), duplicateRow),
	inKey("duplicate-scored-member", "a sorted set has a member twice", sanitized, ofType(format.TypeZSet), duplicateRow),
	inKey("duplicate-field", "a hash has a field twice", sanitized, ofType(format.TypeHash), duplicateRow),
	inKey("odd-entries", "the blob of a hash or sorted set lacks its last entry", since(7, 0), isPackedInRows, oddEntries),
	inKey("nan-score", "a score is not a number", since(7, 0), oneOf(format.EncodingZSet, format.EncodingZSetText), nanScore),
	inKey("node-kind", "a quicklist node is neither plain nor packed", since(7, 0), oneOf(format.EncodingListQuicklist2), nodeKind),
	inKey("field-expiry", "a hash field's expiry is out of range", since(7, 4), oneOf(format.EncodingHashExpiry, format.EncodingHashListpackExpiry), fieldExpiry),
	inKey("array-tag", "an array item has a tag that does not exist", since(8, 8), ofType(format.TypeArray), arrayTag),
}

// rawValue replaces a key's value by bytes, and returns them for editing.
func rawValue(key *layout.Key) []byte {
	key.Value = layout.Value{Encoding: key.Value.Encoding, Head: key.Value.AppendTo(nil)}
	return key.Value.Head
}

func wrongLZF(spell func(compressed []byte, size int) []byte) func(*layout.Key, *generate.Dice) bool {
	return func(key *layout.Key, dice *generate.Dice) bool {
		if len(key.Value.Nodes) != 1 {
			return false
		}
		fields := key.Value.Nodes[0].Fields
		for _, i := range rotated(len(fields), dice) {
			if f := &fields[i]; f.Form == layout.LZF && f.Value.Len() > 2 {
				*f = layout.Raw(spell(layout.Compress(f.Value.Bytes()), f.Value.Len()))
				return true
			}
		}
		return false
	}
}

// rowsOf returns the rows of a value that has one node.
func rowsOf(v *layout.Value) [][]layout.Field {
	if len(v.Nodes) != 1 {
		return nil
	}
	return slices.Collect(slices.Chunk(v.Nodes[0].Fields, layout.ShapeOf(v.Encoding).Width))
}

func duplicateRow(key *layout.Key, dice *generate.Dice) bool {
	rows := rowsOf(&key.Value)
	if len(rows) < 2 {
		return false
	}
	name := slices.IndexFunc(rows[0], func(f layout.Field) bool { return f.Form != layout.Verbatim })
	i := 1 + dice.Below(len(rows)-1)
	rows[i][name].Value = rows[i-1][name].Value
	return true
}

func isPackedInRows(e format.Encoding) bool {
	shape := layout.ShapeOf(e)
	return shape.Width > 1 && (shape.Blob == format.BlobZiplist || shape.Blob == format.BlobListpack)
}

func oddEntries(key *layout.Key, _ *generate.Dice) bool {
	if len(rowsOf(&key.Value)) < 2 {
		return false
	}
	node := &key.Value.Nodes[0]
	node.Fields = node.Fields[:len(node.Fields)-1]
	return true
}

// replaceIn puts a field into one column of a row, if the value has the encoding.
func replaceIn(key *layout.Key, dice *generate.Dice, encoding format.Encoding, column int, field layout.Field) bool {
	rows := rowsOf(&key.Value)
	if key.Value.Encoding != encoding || len(rows) == 0 {
		return false
	}
	rows[dice.Below(len(rows))][column] = field
	return true
}

func word(n uint64) layout.Field { return layout.Raw(binary.LittleEndian.AppendUint64(nil, n)) }

func nanScore(key *layout.Key, dice *generate.Dice) bool {
	return replaceIn(key, dice, format.EncodingZSet, 1, word(math.Float64bits(math.NaN()))) ||
		replaceIn(key, dice, format.EncodingZSetText, 1, layout.Raw([]byte{wire.ScoreNaN}))
}

func fieldExpiry(key *layout.Key, dice *generate.Dice) bool {
	const tooLate = wire.MaxFieldExpiry + 2
	return replaceIn(key, dice, format.EncodingHashExpiry, 0, layout.Raw(layout.AppendLengths(nil, tooLate))) ||
		replaceIn(key, dice, format.EncodingHashListpackExpiry, 2, layout.Number(tooLate))
}

func arrayTag(key *layout.Key, dice *generate.Dice) bool {
	rows := rowsOf(&key.Value)
	if len(rows) == 0 {
		return false
	}
	head := rows[dice.Below(len(rows))][0].Value.Bytes() // the index, then the tag
	head[len(head)-1] = wire.ArrayShortString + 1
	return true
}

func nodeKind(key *layout.Key, _ *generate.Dice) bool {
	if len(key.Value.Nodes) == 0 {
		return false
	}
	raw := rawValue(key)
	raw[wire.LengthSize(raw[0])] = wire.NodePacked + 1
	return true
}
