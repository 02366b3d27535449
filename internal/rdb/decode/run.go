package decode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
)

// maxRunBlob bounds the blobs that give runs, and so the text of a run.
const maxRunBlob = 64 << 10

// NextRun is a shortcut for NextElement where elements are printed. It takes up
// to most elements that are already decoded, which may be none, and lends their
// entries: one for each item or member, or two for a field and its value or a
// member and its score. None has an expiry, and each score is spelled
// as score.Append would write it. A fault is left to NextElement. The
// capacity of a text may reach into what follows it, for wide loads to read.
func (d *Decoder) NextRun(most int) []format.Value {
	v, b := &d.value, &d.value.blob
	if v.phase != inBlob || d.err != nil || len(b.Bytes) > maxRunBlob || b.shape != shapeItems && b.shape != shapePairs && b.shape != shapeScores {
		return nil
	}
	shift := 1 // from elements to entries
	if b.shape == shapeItems {
		shift = 0
	}
	ready := b.ready[b.next:]
	size := min(len(ready)>>shift, most) << shift
	for i := 1; i < size && b.shape == shapeScores; i += 2 {
		if !score.IsShortest(ready[i]) {
			size = i - 1
		}
	}
	if v.comparing {
		size = v.members.addEach(ready[:size], 1<<shift, d.options.Strictness)
	}
	count := size >> shift
	b.next, b.Elements, v.count = b.next+size, b.Elements+count, v.count+uint64(count)
	return ready[:size]
}
