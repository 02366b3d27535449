package salvage

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A place is an offset between two records, and the database selected there.
type place struct {
	offset int64
	db     int
}

// A stretch is a run of valid records. The last may end with the trailer.
type stretch struct {
	start    place
	end      int64
	afterGap bool
}

// A survey is the first pass. It reads as strictly as a check and believes all
// that it reads, until it meets a fault.
type survey struct {
	content
	approach
	options decode.Options
	workers int
	header  format.Header
	// guessed is set where nothing tells the version. The records are then read
	// as the newest, and needed is the oldest version that holds those so far.
	guessed bool
	needed  format.Version
	// reopen is set for a Dragonfly snapshot, which has no stretches.
	reopen func() (*decode.Decoder, error)

	decoder *decode.Decoder
	// at is the end of the last valid record, and recent has the last few.
	at     place
	recent []record
	style  style
	search search
	// intact caches whether the checksum shows that no byte is damaged.
	intact func() bool

	stretches []stretch
	// keys has every key of the stretches, and perhaps more.
	keys   *dedup.Screen
	lane   *dedup.Lane
	report Report
}

// A fault is what ended a stretch.
type fault struct {
	cause *format.Error
	// key is set if the name of a key was read, and its value failed.
	key *format.Record
	// db is the database that was selected by then.
	db int
}

var errNothing = errors.New("no key was found in it either")

// An approach is how a survey goes about its work. The first is the zero value.
type approach struct {
	// assumed is the dialect, if nothing in the file tells it.
	assumed format.Dialect
	// wary is for a file whose checksum shows damage that the first survey did not
	// find. Each record is then searched for keys that it has swallowed.
	wary bool
}

func runSurvey(found content, in *source.Source, how approach) (*survey, error) {
	s := newSurvey(found, in)
	s.approach = how
	if err := s.run(); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func newSurvey(found content, in *source.Source) *survey {
	s := &survey{content: found, workers: in.Group.Workers(), report: newReport(found)}
	// Reporting lets the encoder mend a pending entry with two owners.
	s.options = decode.Options{Limits: in.Options.Limits, Strictness: decode.Thorough, Reporting: true}
	s.intact = sync.OnceValue(s.checksumCoversAll)
	s.keys = dedup.NewScreen(in.Group.MemoryBudget)
	s.lane = s.keys.NewLane()
	return s
}

func (s *survey) close() { s.keys.Close() }

func (s *survey) run() error {
	headerFault, err := s.readHeader()
	if err != nil {
		return err
	}
	if s.header.Version.Dialect == format.Dragonfly {
		s.reopen = func() (*decode.Decoder, error) { return decode.New(s.from(0), s.options) }
		return nil
	}
	s.report.HeaderLost = headerFault != nil
	s.decoder, err = s.newDecoder()
	if err != nil {
		return err
	}
	next, err := s.firstStretch(headerFault)
	for err == nil && next != nil {
		next, err = s.follow(*next)
	}
	if err != nil {
		return err
	}
	if s.lostBytes != nil && !s.foundKey() {
		return s.lostBytes // an empty snapshot would only hide that the file must be copied again
	}
	if s.report.GapCount > 0 && s.intact() {
		s.report.Checksum = ChecksumVerified
	}
	return nil
}

// firstStretch returns what follows the header, or searches if that is lost.
func (s *survey) firstStretch(headerFault *format.Error) (*stretch, error) {
	if headerFault == nil {
		return &stretch{start: place{offset: wire.HeaderSize}}, nil
	}
	first, err := s.findRun(place{})
	if err != nil {
		return nil, err
	}
	if first == nil {
		return nil, s.nothingFound(headerFault)
	}
	s.report.addGap(0, first.start.offset, headerFault)
	return first, nil
}

func (s *survey) foundKey() bool {
	return s.style.longest > 0 || slices.ContainsFunc(s.recent, func(r record) bool { return r.look.size > 0 })
}

func (s *survey) nothingFound(headerFault *format.Error) error {
	headerFault = cmp.Or(s.lostBytes, s.wrapperFault, headerFault)
	if s.size() == 0 {
		return headerFault
	}
	return errors.Join(headerFault, errNothing)
}

// follow reads a stretch up to its end, and returns the next or nil.
func (s *survey) follow(current stretch) (next *stretch, err error) {
	s.at, s.recent = current.start, s.recent[:0]
	f, err := s.readStretch()
	if err != nil {
		return nil, err
	}
	if f != nil {
		next, err = s.bridge(*f, current.afterGap)
	}
	current.end = s.at.offset
	s.stretches = append(s.stretches, current)
	return next, err
}

// bridge finds the stretch after a fault and reports the gap. It moves s.at back
// over the records that the damage has probably reached.
func (s *survey) bridge(f fault, afterGap bool) (next *stretch, err error) {
	before := s.judgeRecent(f)
	s.learnKept(before)
	if f.key != nil && before.dropped == 0 {
		next = s.afterFrame(afterGap)
	}
	cut := errors.Is(f.cause, format.ErrTruncated)
	// A value that runs to the end of the file may hold what looks like records.
	if next == nil && (!cut || f.key == nil || !s.style.fits(f.key.Key) || s.hasTrailer()) {
		next, err = s.findRun(before.from)
	}
	if cut && next != nil && s.holdsHeader(before.from.offset, next.start.offset) {
		next = nil
	}
	end := s.size()
	switch {
	case next != nil:
		end = next.start.offset
	case cut:
		// With no records after it, running out of input is no sign of damage.
		before = s.judgeCut(f)
	case f.cause.Reason == earlyEnd && !s.header.Version.Has(format.FeatureChecksum):
		// Nor is an end mark that has no checksum to prove it.
		s.noteRest(s.at.offset + 1)
		return nil, err
	}
	s.apply(before)
	s.report.addGap(s.at.offset, end, f.cause)
	return next, err
}

// holdsHeader reports whether another snapshot starts between two offsets.
func (s *survey) holdsHeader(start, end int64) bool {
	return s.holds(start, end, "REDIS00") || s.holds(start, end, "VALKEY0")
}

// asFault sorts what ended the reading of d. It returns no fault for the proper end.
func (s *survey) asFault(d *decode.Decoder, key *format.Record, err error) (*fault, error) {
	if errors.Is(err, decode.ErrEndMark) {
		err = s.judgeEnd(d.Offset())
	} else if err == io.EOF {
		err = rdberr.At(format.ErrTruncated, s.size(), "the input ends before its end mark")
	}
	cause := rdberr.As(err)
	if cause == nil {
		return nil, err
	}
	if s.lostBytes != nil {
		cause = rdberr.At(format.ErrCorrupt, s.at.offset, "bytes of the record were lost in transit")
	}
	if key != nil {
		key = &format.Record{Key: bytes.Clone(key.Key)}
	}
	return &fault{cause, key, d.DB()}, nil
}
