package salvage

import (
	"bytes"
	"cmp"
	"errors"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// A trial is what reading from one offset gave.
type trial struct {
	valid bool
	// firstEnd is where the first key ends, and familiar says that more than its
	// parsing speaks for it.
	firstEnd int64
	familiar bool
	// named says that its name is text of some length.
	named bool
	// lacksExpiry says that it has no expiry where keys like it have one.
	lacksExpiry bool
	// starved says that the bytes given ran out behind a first key that fits.
	starved bool
}

// try reads a run from memory and, if that is too little, from the file.
func (s *survey) try(data []byte, offset int64, db int) trial {
	q := &s.search
	data = data[:max(min(int64(len(data)), q.credit), 0)]
	q.probe.ResetBytes(data, offset, db)
	t := s.readRun(q.probe, offset, offset+int64(len(data)))
	if limit := min(q.credit, s.source.Size()-offset); t.starved && limit > int64(len(data)) {
		q.stream.ResetRecords(io.LimitReader(s.source.from(offset), limit), offset, db)
		t = s.readRun(q.stream, offset, offset+limit)
	}
	return t
}

// A run is the keys of one trial so far.
type run struct {
	trial
	keys int
	// prefix, fits and expires describe the first key.
	prefix        []byte
	fits, expires bool
	anyUnfamiliar bool
}

func (s *survey) readRun(d *decode.Decoder, offset, limit int64) trial {
	defer func() { s.search.credit -= d.Offset() - offset }()
	var r run
	for r.keys < runLength {
		key, err := d.Next()
		if err == nil && !key.Type.IsKey() {
			continue
		}
		if err == nil && !r.admit(key, &s.style) {
			return trial{}
		}
		err = cmp.Or(err, d.Skip())
		if err != nil {
			ranOut := err == io.EOF || errors.Is(err, format.ErrTruncated)
			atEnd := errors.Is(err, decode.ErrEndMark) && d.Offset() == s.source.Size()
			r.valid = r.keys > 0 && atEnd || r.keys >= shortRun && !r.anyUnfamiliar
			r.starved = !r.valid && r.fits && ranOut && limit < s.source.Size()
			return r.trial
		}
		if d.Empty() {
			return trial{}
		}
		r.count(key, d.Offset(), &s.style)
	}
	r.valid = true
	return r.trial
}

// admit judges a key before its value is read, which may be costly.
func (r *run) admit(key *format.Record, known *style) bool {
	if r.keys == 0 {
		r.prefix, r.expires = bytes.Clone(key.Key[:min(len(key.Key), prefixSize)]), key.HasExpiry
		r.named = isName(key.Key)
		r.fits = known.fits(key.Key)
	}
	return r.fits && !known.overlong(key.Key) && (len(key.Key) > 0 || r.keys >= shortRun)
}

// count takes in a whole key that ends at end.
func (r *run) count(key *format.Record, end int64, known *style) {
	familiar := known.prefixes.has(key.Key) || provesItself(key.Encoding)
	r.keys++
	if r.keys == 1 {
		r.firstEnd, r.familiar, r.lacksExpiry = end, familiar, !r.expires && known.expiring.has(key.Key)
	} else if len(r.prefix) == prefixSize && bytes.HasPrefix(key.Key, r.prefix) {
		r.familiar, familiar, r.lacksExpiry = true, true, r.lacksExpiry || !r.expires && key.HasExpiry
	}
	r.anyUnfamiliar = r.anyUnfamiliar || !familiar
}

// provesItself reports whether a value in this encoding has so much structure
// that other bytes do not pass for one by chance.
func provesItself(encoding format.Encoding) bool {
	switch encoding {
	case format.EncodingListZiplist, format.EncodingListQuicklist, format.EncodingSetIntset, format.EncodingSetListpack,
		format.EncodingZSetZiplist, format.EncodingZSetListpack, format.EncodingHashZiplist, format.EncodingHashListpack,
		format.EncodingHashListpackExpiry, format.EncodingListQuicklist2:
		return true
	}
	return false
}
