package salvage

import (
	"bytes"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

const (
	// The window holds at least half its size ahead of each offset tried.
	searchWindow = 2 << 20
	// All trials together may read the file once, plus startCredit bytes, plus
	// creditPerByte for each byte searched. That keeps the time linear whatever
	// lengths the garbage claims.
	startCredit   = 64 << 20
	creditPerByte = 16

	expirySize = 9
	// longestPrefix is the size of an expiry and a short idle time.
	longestPrefix = expirySize + 3
)

// search is the state of the search for the next run of records.
type search struct {
	// inWindow tries the bytes in memory, and inFile those beyond.
	inWindow, inFile *decode.Decoder
	window           []byte
	base             int64
	credit           int64
	// isType marks the bytes that are the type of a key.
	isType [256]bool
}

func (s *survey) prepareSearch() {
	q := &s.search
	if q.inWindow == nil {
		q.credit = s.size() + startCredit
		for code := range q.isType {
			_, q.isType[code] = s.header.Version.Encoding(byte(code))
		}
	}
	if q.inWindow == nil || s.header.Version.HoldsOpcode(format.OpHashTemplate) { // more may be defined by now
		q.inWindow, q.inFile = s.probe(), s.probe()
	}
}

// ahead returns the bytes from offset on that are in memory.
func (s *survey) ahead(offset int64) ([]byte, error) {
	q := &s.search
	end := q.base + int64(len(q.window))
	if offset < q.base || offset+searchWindow/2 > end && end < s.size() {
		if q.window == nil {
			q.window = make([]byte, min(searchWindow, s.size()))
		}
		n, err := s.bytes.ReadAt(q.window[:cap(q.window)], offset)
		if err != nil && err != io.EOF {
			return nil, err
		}
		q.window, q.base = q.window[:n], offset
	}
	return q.window[offset-q.base:], nil
}

// afterFrame returns the stretch right behind the damaged key at s.at, if only
// the inside of its value is damaged. Its lengths then lead to a valid run or
// to the end, and nothing else is missing, so the database is still known.
func (s *survey) afterFrame(afterGap bool) *stretch {
	s.prepareSearch()
	q := &s.search
	q.inFile.ResetRecords(io.LimitReader(s.from(s.at.offset), q.credit), s.at.offset, s.at.db)
	_, err := q.inFile.Next()
	if err == nil {
		err = q.inFile.Frame()
	}
	end := place{q.inFile.Offset(), q.inFile.DB()}
	q.credit -= end.offset - s.at.offset
	if err != nil {
		return nil
	}
	data, err := s.ahead(end.offset)
	if err != nil || !s.intact() && (s.endsInZeros(end.offset) || !s.try(data, end).valid) {
		return nil
	}
	return &stretch{start: end, afterGap: afterGap}
}

// findRun returns the first stretch after from whose records can be believed, or nil.
//
// A parse that starts inside a record can fall into step with the real ones, so
// the first key of a valid run may be made up. It is taken only if it is
// familiar, or if enough other keys lead up to it.
func (s *survey) findRun(from place) (*stretch, error) {
	s.prepareSearch()
	q := &s.search
	leadingUp := map[int64]int{}
	for at := (place{from.offset + 1, from.db}); at.offset+2 < s.size(); at.offset++ {
		data, err := s.ahead(at.offset)
		if err != nil || len(data) < 3 {
			return nil, err
		}
		q.credit += creditPerByte
		isLandmark := data[0] >= format.OpFunction.Code() && s.isLandmark(data, at.db)
		if !isLandmark && !s.mayStartKey(data, at.db) {
			continue
		}
		t := s.try(data, at)
		if !t.valid || t.keys == 0 && !isLandmark || s.holdsZeroedSector(record{start: at, end: place{offset: t.ends[0]}}) {
			continue
		}
		if isLandmark || leadingUp[at.offset] >= s.leadNeeded(at.offset, t) && !isExpiry(s.read(at.offset-expirySize, at.offset)) {
			return &stretch{start: at, afterGap: true}, nil
		}
		leadingUp[t.ends[0]] = max(leadingUp[t.ends[0]], leadingUp[at.offset]+1)
	}
	return nil, nil
}

// leadNeeded returns how many keys must lead up to a run. Short and binary names
// are the easiest to come by chance.
func (s *survey) leadNeeded(offset int64, t trial) int {
	zerosBefore := bytes.Contains(s.read(offset-longestPrefix-zeroRun, offset), make([]byte, zeroRun))
	switch {
	case t.familiar && !t.lacksExpiry && !zerosBefore && s.lostBytes == nil:
		return 0
	case t.familiar || t.named:
		return 1
	}
	return shortRun
}

// isLandmark reports whether data starts with bytes that only a server writes:
// the start of a database, with its size, or a function library.
func (s *survey) isLandmark(data []byte, db int) bool {
	switch data[0] {
	case format.OpSelectDB.Code():
		return int(data[1]) >= db && data[1] < wire.Length14 && data[2] == format.OpResizeDB.Code()
	case format.OpFunction.Code():
		const longestLengths = 12
		return s.header.Version.HoldsOpcode(format.OpFunction) && bytes.Contains(data[:min(len(data), longestLengths+len("#!"))], []byte("#!"))
	}
	return false
}

// mayStartKey rules out, by its first bytes, most of what is no key.
func (s *survey) mayStartKey(data []byte, db int) bool {
	switch data[0] {
	case format.OpSelectDB.Code():
		return int(data[1]) >= db && data[1] < wire.Length14 && !s.header.Version.HoldsOpcode(format.OpResizeDB)
	case format.OpIdle.Code(), format.OpFrequency.Code():
		return s.style.evicted || s.style.longest == 0
	case format.OpExpireMS.Code():
		return isExpiry(data)
	}
	return s.search.isType[data[0]] && data[1] != 0 && (data[1] <= wire.Length32 || data[1] >= wire.StringInt8 && data[1] <= wire.StringLZF)
}

// isExpiry reports whether data starts with an expiry before the year 10000 or so.
func isExpiry(data []byte) bool {
	return len(data) >= expirySize && data[0] == format.OpExpireMS.Code() && data[7] == 0 && data[8] == 0
}
