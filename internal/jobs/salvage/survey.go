package salvage

import (
	"bytes"
	"errors"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A stretch is a run of valid records, and the database selected at its start.
type stretch struct {
	start, end int64
	db         int
	afterGap   bool
}

// A survey is the first pass.
type survey struct {
	source rawBytes
	// reported is the offset that progress was last told of.
	reported int64
	// set names the Dragonfly snapshot of which source is the summary, if it is.
	set     string
	options decode.Options
	version format.Version
	// guessed is set where the header is lost; newest then tracks the version
	// that the keys need.
	guessed bool
	newest  format.Version

	decoder *decode.Decoder
	members dedup.Set
	style   style
	search  search

	stretches []stretch
	// recent holds the last records of the current stretch, the newest last.
	recent []record
	report Report
}

// A record is what the survey remembers of one.
type record struct {
	start, end int64
	db         int
	key        []byte
	isKey      bool
	// odd marks a record unlike those before it, and blank one of zero bytes.
	odd, blank bool
}

func newSurvey(src rawBytes, options decode.Options) *survey {
	options.CheckStreams, options.Suspicious, options.OnNote = true, true, nil
	return &survey{source: src, options: options, newest: format.RDB(9), report: Report{Size: src.Size(), Gaps: []Gap{}, Checksum: checksumUnchecked}}
}

func (s *survey) reportProgress(offset int64) error {
	const step = 1 << 20
	if s.options.Progress == nil || offset < s.reported+step {
		return nil
	}
	more := offset - s.reported
	s.reported = offset
	return s.options.Progress(more)
}

func (s *survey) outputVersion() format.Version {
	if s.guessed {
		return s.newest
	}
	return s.version.Writable()
}

func (s *survey) run() error {
	header, headerErr := decode.New(s.source.from(0), decode.Options{Limits: s.options.Limits})
	if headerErr == nil {
		s.version = header.Version()
		headerErr = header.Close()
	} else if rdberr.As(headerErr) != nil {
		s.version, s.guessed = format.Version{Dialect: format.Redis, Number: 79}.Writable(), true
	}
	if headerErr != nil && !s.guessed || s.version.Dialect == format.Dragonfly {
		return headerErr
	}
	s.decoder = decode.NewBare(s.version, s.options)
	next, err := stretch{start: wire.HeaderSize}, error(nil)
	found := true
	if s.guessed {
		next, found, err = s.resume(0, 0, rdberr.As(headerErr), nil)
		if err == nil && !found {
			return errors.Join(headerErr, errNothing)
		}
	}
	for err == nil && found {
		next, found, err = s.follow(next)
	}
	s.report.HeaderLost = s.guessed
	s.report.noteWrapper(s.source.wrapperFault)
	return err
}

// follow reads records until a fault, and returns where to go on.
func (s *survey) follow(current stretch) (next stretch, found bool, err error) {
	s.decoder.ResetRecords(s.source.from(current.start), current.start, current.db)
	s.recent, current.end = s.recent[:0], current.start
	var failed *format.Record
	for err == nil {
		failed, err = s.readRecord(current.end)
		if err == nil {
			current.end = s.decoder.Offset()
			err = s.reportProgress(current.end)
		}
	}
	if errors.Is(err, decode.ErrEndMark) {
		err = s.judgeEnd(current)
	} else if err == io.EOF {
		err = rdberr.At(format.ErrTruncated, s.source.Size(), "the input ends before its end mark")
	}
	cause := rdberr.As(err)
	if cause == nil {
		s.stretches = append(s.stretches, current)
		return next, false, err
	}
	db, cutShort := s.decoder.DB(), errors.Is(cause, format.ErrTruncated) && !s.hasTrailer() && (failed == nil || s.style.fits(failed.Key))
	// A key with a proper name shows that the damage starts behind the one before.
	startsHere := cutShort || failed != nil && isName(failed.Key)
	if first, doubted := s.firstDoubtful(startsHere); doubted {
		s.style.forgive()
		current.end, db, failed, cutShort = first.start, first.db, nil, false
	} else if last := s.lastKey(); last != nil && !startsHere {
		s.report.addDoubt(last.db, last.key)
	}
	s.stretches = append(s.stretches, current)
	if cutShort {
		s.report.addGap(current.end, s.source.Size(), cause)
		return next, false, nil
	}
	return s.resume(current.end, db, cause, failed)
}

// readRecord reads and remembers one record. If a key's value fails, it returns
// the key's record with the error.
func (s *survey) readRecord(start int64) (*format.Record, error) {
	const remembered = 32
	d := s.decoder
	entry := record{start: start, db: d.DB()}
	r, err := d.Next()
	for err == nil && d.AwaitsKey() { // a stretch must not end between a key and its expiry
		r, err = d.Next()
	}
	if err != nil {
		return nil, err
	}
	entry.isKey = r.Type.IsKey()
	if entry.isKey {
		var text format.Value
		if r.Type == format.TypeString {
			text, err = d.ReadString()
		} else {
			err = validate(r, d, &s.members)
		}
		if err != nil {
			return r, err
		}
		entry.blank = len(r.Key) == 0 && r.Type == format.TypeString && text.Len() == 0
		if entry.blank && len(s.recent) > 0 && s.recent[len(s.recent)-1].blank {
			return nil, rdberr.At(format.ErrCorrupt, r.Offset, "a run of zero bytes")
		}
		entry.odd, entry.key = s.style.learn(r, text), bytes.Clone(r.Key[:min(len(r.Key), maxShownKey)])
	}
	for s.guessed && s.newest != s.version && !s.holds(r) {
		s.newest.Number++
	}
	entry.end = d.Offset()
	if len(s.recent) == 2*remembered {
		s.recent = append(s.recent[:0], s.recent[remembered:]...)
	}
	s.recent = append(s.recent, entry)
	return nil, nil
}

func (s *survey) holds(r *format.Record) bool {
	if r.Type.IsKey() {
		return s.newest.Holds(r.Encoding) && (len(r.Metadata) == 0 || s.newest.HoldsOpcode(format.OpKeyMetadata))
	}
	return r.Type != format.TypeFunction || s.newest.HoldsOpcode(format.OpFunction)
}

// resume finds the stretch after a gap that starts at from. failed is the key
// whose value is damaged, if the gap starts with one.
func (s *survey) resume(from int64, db int, cause *format.Error, failed *format.Record) (next stretch, found bool, err error) {
	next = stretch{db: db, afterGap: true}
	if failed != nil {
		next.start, found = s.endOfFrame(from, db)
	}
	if found { // nothing is missing between the two, so the database is known
		next.afterGap = len(s.stretches) > 0 && s.stretches[len(s.stretches)-1].afterGap
	} else {
		next.start, found, err = s.findRun(from, db)
	}
	if !found {
		next.start = s.source.Size()
	}
	s.report.addGap(from, next.start, cause)
	return next, found, err
}
