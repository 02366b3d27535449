package salvage

import (
	"bytes"
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

const (
	// lookBack is how many records before a fault may be dropped.
	lookBack = 4
	// zeroRun is how many zero bytes in a row count as damage next to a fault.
	zeroRun = 16
)

// A record is what the survey remembers of one of the last few.
type record struct {
	start, end place
	look       look
	// blank and packed are about the value, and overlong about the name.
	blank, packed, overlong bool
}

// A judgement says how far back the damage before a fault reaches. A fault shows
// only where parsing fails, and zeros or noise often parse for a while.
type judgement struct {
	// dropped counts the recent records that go.
	dropped int
	// doubtLast says that the damage may have reached the end of the last one that stays.
	doubtLast bool
	// from is where the damaged records start.
	from place
}

func (s *survey) judgeRecent(f fault) judgement {
	if s.intact() {
		return judgement{from: place{s.at.offset, f.db}}
	}
	keep, doubtLast, properStart := len(s.recent), false, s.startsProperly(f)
	if !properStart {
		keep = s.keepBeforeZeros()
	}
	// These end in the wrong place, and what follows them parses only by chance.
	endsWrongly := func(r record) bool { return s.swallowsKeys(r) || !properStart && s.holdsZeroedSector(r) }
	if i := slices.IndexFunc(s.recent[:keep], endsWrongly); i >= 0 {
		keep = i
	}
	if keep == len(s.recent) && !properStart || keep < len(s.recent) && s.isNoise(s.recent[keep]) {
		keep, doubtLast = s.keepBeforeNoise(s.recent[:keep])
	}
	j := judgement{dropped: len(s.recent) - keep, doubtLast: doubtLast, from: s.at}
	if j.dropped > 0 {
		j.from = s.recent[keep].start
	} else if properStart {
		j.from.db = f.db
	}
	return j
}

// keepBeforeZeros returns how many of the recent records stay. Zeros that reach
// the fault start in the last record that is more than zeros.
func (s *survey) keepBeforeZeros() int {
	keep := len(s.recent)
	for keep > 0 && s.endsInZeros(s.recent[keep-1].end.offset) {
		keep--
		if !s.recent[keep].blank {
			break
		}
	}
	return keep
}

// isNoise reports whether r lacks a proper name, and zeros are not the reason.
func (s *survey) isNoise(r record) bool {
	key, _ := s.reread(r)
	return key == nil || r.overlong || len(key.Key) > 0 && key.Key[len(key.Key)-1] != 0 && !s.style.isName(key.Key)
}

// swallowsKeys reports whether a false length has made r run over other keys. A
// run of keys then starts inside it and goes on beyond its end, unlike the keys
// of a snapshot that is stored as a value.
func (s *survey) swallowsKeys(r record) bool {
	const smallest, tail = 128, 1024
	if r.end.offset-r.start.offset < smallest || r.packed {
		return false
	}
	s.prepareSearch()
	for at := (place{max(r.end.offset-tail, r.start.offset+1), r.start.db}); at.offset < r.end.offset; at.offset++ {
		data, err := s.ahead(at.offset)
		if err != nil || len(data) < 3 {
			return false
		}
		s.search.credit += creditPerByte
		if !s.mayStartKey(data, at.db) || !r.overlong && !s.startsFamiliar(data) && !s.style.isUsualSize(nameSize(data)) {
			continue
		}
		if t := s.try(data, at); t.crosses(r.end.offset) && (r.overlong || t.familiarKeys >= shortRun || t.usualSizes == runLength) {
			return true
		}
	}
	return false
}

// judgeCut is the judgement of a file that ends within a record: all before it stays.
func (s *survey) judgeCut(f fault) judgement {
	if f.key != nil {
		return judgement{doubtLast: !s.style.fits(f.key.Key)}
	}
	return judgement{doubtLast: s.size()-s.at.offset > maxShownKey && s.hasTrailer()}
}

func (s *survey) apply(j judgement) {
	kept := s.recent[:len(s.recent)-j.dropped]
	if j.dropped > 0 {
		s.at = s.recent[len(kept)].start
	}
	if j.doubtLast && len(kept) > 0 {
		if r, _ := s.reread(kept[len(kept)-1]); r != nil && r.Type.IsKey() {
			s.report.addDoubt(Key{r.DB, bytes.Clone(r.Key[:min(len(r.Key), maxShownKey)])})
		}
	}
}

// learnKept adds the recent records that stay to the style.
func (s *survey) learnKept(j judgement) {
	for _, r := range s.recent[:len(s.recent)-j.dropped] {
		s.style.learn(r.look)
	}
}

// startsProperly reports whether the record that failed has a name, which shows
// that the damage starts behind the record before. A familiar name shows even
// if its type or its length is damaged.
func (s *survey) startsProperly(f fault) bool {
	const enough = 16
	return f.key != nil && s.style.isName(f.key.Key) || s.startsFamiliar(s.read(s.at.offset, s.at.offset+enough))
}

// startsFamiliar reports whether data has a familiar name where a key has its name.
func (s *survey) startsFamiliar(data []byte) bool {
	return nameSize(data) != 0 && s.style.isFamiliar(withoutExpiry(data)[typeAndLength:])
}

// typeAndLength is the size of what comes before a short name.
const typeAndLength = 2

// nameSize returns the byte that would be a short name's size if data started a key, or 0.
func nameSize(data []byte) int {
	if key := withoutExpiry(data); len(key) > typeAndLength {
		return int(key[1])
	}
	return 0
}

func withoutExpiry(data []byte) []byte {
	if isExpiry(data) {
		return data[expirySize:]
	}
	return data
}

// keepBeforeNoise returns how many of the recent records stay. Going back from
// the fault, those without a proper name are noise. The first that has one is
// real, but stays only if it is sound.
func (s *survey) keepBeforeNoise(recent []record) (keep int, doubtLast bool) {
	for i, last := range slices.Backward(recent) {
		r, d := s.reread(last)
		switch {
		case r == nil || r.Type.IsKey() && d.Empty():
		case isPacked(r.Encoding), r.Type == format.TypeModuleAux:
			return i + 1, true
		case r.Type == format.TypeSizeHint && last.end.db != last.start.db: // as servers write it
			return i + 1, false
		case !s.style.isName(r.Key) && !s.style.isName(r.Name):
		case s.isSound(last, r, d):
			return i + 1, true
		default:
			return i, false
		}
	}
	return 0, false
}

// isSound reports whether noise is unlikely to have reached a record's name or
// made its value. A very short value proves nothing, unless a name follows it.
func (s *survey) isSound(last record, r *format.Record, d *decode.Decoder) bool {
	const enoughText = 4
	if s.lineEndsUndone && s.holds(last.start.offset, last.end.offset, "\n") { // which may have lost a carriage return of its own
		return false
	}
	size, endsInText := textOf(r, d)
	next := s.read(last.end.offset+1, last.end.offset+1+' ') // after its type
	nameFollows := len(next) > 0 && int(next[0]) < len(next) && s.style.isName(next[1:1+next[0]])
	return endsInText && (size >= enoughText || nameFollows)
}

// reread returns a recent record, with a decoder at its value.
func (s *survey) reread(last record) (*format.Record, *decode.Decoder) {
	d := s.probe()
	d.ResetRecords(s.between(last.start.offset, last.end.offset), last.start.offset, last.start.db)
	r, err := d.Next()
	for err == nil && d.AwaitsKey() {
		r, err = d.Next()
	}
	return r, d
}

// probe returns a decoder to try bytes with, which looks for no duplicates.
func (s *survey) probe() *decode.Decoder {
	d := s.decoder.Probe()
	d.SetStrictness(decode.Lenient)
	return d
}

// textOf returns how many bytes of text a record has after its name, and whether
// it ends in text or a number.
func textOf(r *format.Record, d *decode.Decoder) (size int, endsInText bool) {
	switch r.Type {
	case format.TypeString, format.TypeList, format.TypeSet, format.TypeZSet, format.TypeHash:
	default:
		return math.MaxInt, isText(r.Data)
	}
	err := d.Each(func(e *format.Element) error {
		for _, v := range []format.Value{e.Field, e.Value} {
			endsInText = v.IsInt() || isText(v.Bytes())
			if endsInText && !v.IsInt() {
				size += v.Len()
			}
		}
		return nil
	})
	return size, err == nil && endsInText
}

// endsInZeros reports whether the last byte before end is in a run of zeros.
func (s *survey) endsInZeros(end int64) bool {
	before, after := s.read(end-zeroRun, end), s.read(end, end+zeroRun)
	zerosBefore := len(before) - len(bytes.TrimRight(before, "\x00"))
	return zerosBefore > 0 && zerosBefore+len(after)-len(bytes.TrimLeft(after, "\x00")) >= zeroRun
}

// holdsZeroedSector reports whether a whole disk sector within r is zero.
func (s *survey) holdsZeroedSector(r record) bool {
	const sectorSize, step = 512, 1 << 20
	for at := (r.start.offset + sectorSize - 1) &^ (sectorSize - 1); at+sectorSize <= r.end.offset; at += step {
		for sector := range slices.Chunk(s.read(at, min(at+step, r.end.offset)), sectorSize) {
			if len(sector) == sectorSize && [sectorSize]byte(sector) == [sectorSize]byte{} {
				return true
			}
		}
	}
	return false
}
