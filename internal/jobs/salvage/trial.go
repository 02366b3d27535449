package salvage

import (
	"cmp"
	"errors"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// A run is valid once it has runLength keys, or reaches the end mark, or has
// shortRun keys that are all familiar.
const (
	runLength = 8
	shortRun  = 3
)

// A trial is what reading from one offset gave.
type trial struct {
	valid bool
	// ends has where each of the keys ends.
	ends [runLength]int64
	keys int
	// familiarKeys and usualSizes count the keys that look like earlier ones.
	familiarKeys, usualSizes int
	// starved says that the bytes given ran out behind a first key that fits.
	starved bool

	// The rest is about the first key. It is familiar if an earlier name starts
	// like its own, or if its value is packed.
	fits, familiar, named, lacksExpiry bool
}

// try reads a run from memory and, if that is too little, from the file.
func (s *survey) try(data []byte, at place) trial {
	q := &s.search
	data = data[:max(min(int64(len(data)), q.credit), 0)]
	q.inWindow.ResetBytes(data, at.offset, at.db)
	t := s.readRun(q.inWindow, at.offset, at.offset+int64(len(data)))
	if limit := min(q.credit, s.size()-at.offset); t.starved && limit > int64(len(data)) {
		q.inFile.ResetRecords(io.LimitReader(s.from(at.offset), limit), at.offset, at.db)
		t = s.readRun(q.inFile, at.offset, at.offset+limit)
	}
	return t
}

func (s *survey) readRun(d *decode.Decoder, offset, limit int64) (t trial) {
	defer func() { s.search.credit -= d.Offset() - offset }()
	for t.keys < runLength {
		key, err := d.Next()
		if err == nil && !key.Type.IsKey() {
			continue
		}
		if err == nil && !t.admit(key, &s.style) {
			return trial{}
		}
		err = cmp.Or(err, d.Skip())
		if err != nil {
			ranOut := err == io.EOF || errors.Is(err, format.ErrTruncated)
			t.valid = errors.Is(err, decode.ErrEndMark) && s.isEnd(d.Offset()) || t.keys >= shortRun && t.familiarKeys == t.keys
			t.starved = !t.valid && t.fits && ranOut && limit < s.size()
			return t
		}
		if d.Empty() {
			return trial{}
		}
		familiar := s.style.isFamiliar(key.Key) || isPacked(key.Encoding)
		if t.keys == 0 {
			// With no key before it, nothing shows whether it had an expiry.
			t.familiar, t.lacksExpiry = familiar, s.style.lacksExpiry(key) || !key.HasExpiry && s.style.longest == 0
		}
		if familiar {
			t.familiarKeys++
		}
		if s.style.isUsualSize(len(key.Key)) {
			t.usualSizes++
		}
		t.ends[t.keys] = d.Offset()
		t.keys++
	}
	t.valid = true
	return t
}

// crosses reports whether a valid run has several keys before an offset, and goes on beyond it.
func (t *trial) crosses(offset int64) bool {
	return t.valid && t.keys > shortRun && t.ends[shortRun-1] < offset && t.ends[t.keys-1] > offset
}

// admit judges a key by its name, before its value is read, which may be costly.
func (t *trial) admit(key *format.Record, known *style) bool {
	if t.keys == 0 {
		t.fits, t.named = known.fits(key.Key), known.isName(key.Key)
	}
	return t.fits && !known.isOverlong(key.Key) && (len(key.Key) > 0 || t.keys >= shortRun)
}
