package encode

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

func (e *Encoder) addScored(element *format.Element) {
	if math.IsNaN(element.Score) {
		e.invalid("the score of %.60q is NaN", element.Value.String())
	}
	fits := e.value.count < maxPackedMembers && element.Value.Len() <= maxPackedValue
	if e.has.binaryScores {
		e.addCollected(element, fits, format.EncodingZSet, (*Encoder).bodyBinaryScored)
	} else {
		e.addCollected(element, fits, format.EncodingZSetText, (*Encoder).bodyTextScored)
	}
}

func (e *Encoder) bodyBinaryScored(element *format.Element) {
	e.bodyItem(element)
	e.value.body.Tail = wire.AppendInt64(e.value.body.Tail, int64(math.Float64bits(element.Score)))
}

func (e *Encoder) bodyTextScored(element *format.Element) {
	e.bodyItem(element)
	switch body := &e.value.body; {
	case math.IsInf(element.Score, 1):
		body.Tail = append(body.Tail, wire.ScoreInfinity)
	case math.IsInf(element.Score, -1):
		body.Tail = append(body.Tail, wire.ScoreNegInfinity)
	default:
		length := len(body.Tail)
		body.Tail = score.Append(append(body.Tail, 0), element.Score)
		body.Tail[length] = byte(len(body.Tail) - length - 1)
	}
}

func (e *Encoder) finishZSet() {
	v := &e.value
	if v.plain != 0 {
		e.finishPlain()
		return
	}
	// A server relies on the order of a packed sorted set and never checks it.
	slices.SortFunc(v.pending, func(a, b format.Element) int {
		if a.Score != b.Score {
			return cmp.Compare(a.Score, b.Score)
		}
		var textA, textB [maxPackedValue]byte
		return bytes.Compare(a.Value.AppendTo(textA[:0]), b.Value.AppendTo(textB[:0]))
	})
	blob := e.startBlob()
	for i := range v.pending {
		blob.add(v.pending[i].Value)
		text := len(v.arena)
		v.arena = score.Append(v.arena, v.pending[i].Score)
		blob.add(format.Bytes(v.arena[text:]))
	}
	e.finishPacked(format.EncodingZSetZiplist, format.EncodingZSetListpack)
}
