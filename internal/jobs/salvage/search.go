package salvage

import (
	"bytes"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

const (
	// A run is believed once it has runLength valid keys, or reaches the end of
	// the file, or has shortRun keys that all look familiar.
	runLength = 8
	shortRun  = 3

	// The window holds at least half its size ahead of each offset tried.
	searchWindow = 2 << 20
	// All tries together may read the file once, plus startCredit bytes, plus
	// creditPerByte for each byte searched. That keeps the time linear whatever
	// lengths the garbage claims.
	startCredit   = 64 << 20
	creditPerByte = 16

	// longestPrefix is the size of an expiry and a short idle time.
	longestPrefix = 12
)

// search is the state of the search for the next run of records.
type search struct {
	probe  *decode.Decoder
	stream *decode.Decoder
	window []byte
	base   int64
	credit int64
	// starts marks the bytes that can start a run.
	starts [256]bool
}

func (s *survey) prepareSearch() {
	q := &s.search
	if q.probe == nil {
		q.credit = s.source.Size() + startCredit
		for code := range q.starts {
			_, isType := s.version.Encoding(byte(code))
			op, _ := s.version.Opcode(byte(code))
			q.starts[code] = isType || op == format.OpExpireMS || op == format.OpIdle || op == format.OpFrequency || op == format.OpSelectDB
		}
	}
	q.probe, q.stream = s.decoder.Probe(), s.decoder.Probe()
}

// ahead returns the bytes from offset on that are in memory.
func (s *survey) ahead(offset int64) ([]byte, error) {
	q := &s.search
	end := q.base + int64(len(q.window))
	if offset < q.base || offset+searchWindow/2 > end && end < s.source.Size() {
		if q.window == nil {
			q.window = make([]byte, min(searchWindow, s.source.Size()))
		}
		n, err := s.source.ReadAt(q.window[:cap(q.window)], offset)
		if err != nil && err != io.EOF {
			return nil, err
		}
		q.window, q.base = q.window[:n], offset
	}
	return q.window[offset-q.base:], nil
}

// endOfFrame returns where the damaged key at offset ends, if its lengths are
// intact: then a valid run, or the trailer, starts right behind it.
func (s *survey) endOfFrame(offset int64, db int) (int64, bool) {
	s.prepareSearch()
	q := &s.search
	q.stream.ResetRecords(io.LimitReader(s.source.from(offset), q.credit), offset, db)
	_, err := q.stream.Next()
	if err == nil {
		err = q.stream.Frame()
	}
	end := q.stream.Offset()
	q.credit -= end - offset
	if err != nil || s.endsInZeros(end) {
		return 0, false
	}
	if end == s.source.Size()-s.trailerSize() {
		return end, s.hasTrailer()
	}
	data, err := s.ahead(end)
	return end, err == nil && s.try(data, end, db).valid
}

// findRun returns the first offset after from where records can be believed.
//
// A parse that starts inside a record can fall into step with the real ones, so
// the first key of a valid run may be made up. It is taken only if it is
// familiar, or if enough such doubtful keys lead up to it.
func (s *survey) findRun(from int64, db int) (int64, bool, error) {
	s.prepareSearch()
	q := &s.search
	leadingUp := map[int64]int{}
	for offset := from + 1; offset+2 < s.source.Size(); offset++ {
		data, err := s.ahead(offset)
		if err != nil || len(data) < 3 {
			return 0, false, err
		}
		q.credit += creditPerByte
		if !q.starts[data[0]] || !s.mayStart(data, db) {
			continue
		}
		t := s.try(data, offset, db)
		if !t.valid || s.holdsZeroedSector(offset, t.firstEnd) {
			continue
		}
		if leadingUp[offset] >= s.doubtfulNeeded(offset, t) && !s.followsExpiry(offset) {
			return offset, true, nil
		}
		leadingUp[t.firstEnd] = max(leadingUp[t.firstEnd], leadingUp[offset]+1)
	}
	return 0, false, nil
}

// doubtfulNeeded returns how many doubtful keys must lead up to a run. Short and
// binary keys are the easiest to come by chance.
func (s *survey) doubtfulNeeded(offset int64, t trial) int {
	switch {
	case t.familiar && !t.lacksExpiry && !s.nearZeros(offset):
		return 0
	case t.familiar || t.named:
		return 1
	}
	return shortRun
}

// followsExpiry reports whether the bytes before offset read as an expiry, which
// the key there would then have lost.
func (s *survey) followsExpiry(offset int64) bool {
	var before [expirySize]byte
	_, err := s.source.ReadAt(before[:], offset-expirySize)
	return err == nil && isExpiry(before[:])
}

const expirySize = 9

// isExpiry reports whether data starts with an expiry before the year 10000 or so.
func isExpiry(data []byte) bool {
	return len(data) >= expirySize && data[0] == format.OpExpireMS.Code() && data[7] == 0 && data[8] == 0
}

// mayStart rules out, by its first bytes, most of what is no record.
func (s *survey) mayStart(data []byte, db int) bool {
	switch data[0] {
	case format.OpSelectDB.Code():
		// A false one would move all later keys, so it must be as servers write it.
		return int(data[1]) >= db && data[1] < wire.Length14 && (data[2] == format.OpResizeDB.Code() || !s.version.HoldsOpcode(format.OpResizeDB))
	case format.OpIdle.Code(), format.OpFrequency.Code():
		return s.style.sawEviction || s.style.prefixes == nil
	case format.OpExpireMS.Code():
		return isExpiry(data)
	}
	return data[1] != 0 && (data[1] <= wire.Length32 || data[1] >= wire.StringInt8 && data[1] <= wire.StringLZF)
}

// nearZeros reports whether zeroed bytes reach up to where the record at offset
// would have had its type or its expiry.
func (s *survey) nearZeros(offset int64) bool {
	var before [longestPrefix + zeroRun]byte
	from := max(offset-int64(len(before)), 0)
	n, _ := s.source.ReadAt(before[:offset-from], from) // what cannot be read counts as not zero
	return bytes.Contains(before[:n], make([]byte, zeroRun))
}
