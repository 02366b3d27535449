package salvage

import (
	"bufio"
	"bytes"
	"cmp"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// undoLineEnds unwraps c, first taking out the carriage returns that were put
// before its line feeds, if any were. proved is how many its first bytes show.
// Without that proof, they go only if the snapshot reads better without them.
// With it, they stay if it reads worse: they may show through a wrapper that was
// put around a converted file.
func (l *loader) undoLineEnds(c content, proved, depth int) (content, error) {
	best, err := l.unwrap(c, depth)
	returns := firstReturns(c)
	if err != nil || proved == 0 && returns == 0 {
		return best, err
	}
	bestReading, err := l.readStrictly(best)
	for n := max(proved, 1); err == nil && bestReading.outcome < whole && n <= cmp.Or(proved, returns); n++ {
		var candidate content
		var read reading
		candidate, read, err = l.tryWithout(c, n, depth)
		if err == nil && (read.beats(bestReading) || proved > 0 && !bestReading.beats(read)) {
			best, bestReading = candidate, read
		}
	}
	return best, err
}

// firstReturns counts the carriage returns before the first line feed of c, unless
// c starts with commands or replication framing, whose own lines end in CRLF.
func firstReturns(c content) int {
	const mostConversions = 3
	if start := c.read(0, 4); container.IsCommands(start) || bytes.ContainsAny(start[:min(len(start), 1)], "$+") {
		return 0
	}
	lineFeed := c.index(0, c.size(), "\n")
	before := c.read(lineFeed-mostConversions, lineFeed)
	return len(before) - len(bytes.TrimRight(before, "\r"))
}

// tryWithout reads c without so many carriage returns before each line feed.
func (l *loader) tryWithout(c content, returns, depth int) (content, reading, error) {
	consistent := false
	stripped, err := l.setAside(c, func(w io.Writer) (err error) {
		consistent, err = stripReturns(w, c.from(0), returns)
		return err
	})
	if err != nil {
		return content{}, reading{}, err
	}
	stripped.lineEndsUndone = true
	stripped, err = l.unwrap(stripped.noting(true, container.LineEndCause(returns)), depth)
	if err != nil {
		return content{}, reading{}, err
	}
	read, err := l.readStrictly(stripped)
	if !consistent {
		read.keys = 0 // then only a whole snapshot is convincing
	}
	return stripped, read, err
}

// stripReturns copies r without up to n carriage returns before each line feed.
// It reports whether every line feed had that many.
func stripReturns(w io.Writer, r io.Reader, n int) (consistent bool, err error) {
	in, out := bufio.NewReaderSize(r, 256<<10), bufio.NewWriterSize(w, 256<<10)
	for consistent = true; err == nil; {
		var data []byte
		data, err = in.Peek(in.Size())
		size := len(data)
		for line, rest, found := bytes.Cut(data, []byte("\n")); found; line, rest, found = bytes.Cut(data, []byte("\n")) {
			kept := max(len(bytes.TrimRight(line, "\r")), len(line)-n)
			consistent = consistent && len(line)-kept == n
			_, _ = out.Write(line[:kept]) // the error comes again from Flush
			_ = out.WriteByte('\n')
			data = rest
		}
		waiting := 0 // for a line feed that the next bytes may start with
		if err == nil {
			waiting = min(n, len(data))
		}
		_, _ = out.Write(data[:len(data)-waiting])
		_, _ = in.Discard(size - waiting) // it was just peeked
	}
	if err != io.EOF {
		return false, err
	}
	return consistent, out.Flush()
}

// A reading says how far a snapshot can be read as it is.
type reading struct {
	outcome outcome
	keys    int
}

// The outcomes, from worst to best.
type outcome int

const (
	noHeader outcome = iota
	faulty
	// unverifiedEarlyEnd is an end mark with more bytes after it, and no checksum to prove it.
	unverifiedEarlyEnd
	whole
)

func (r reading) beats(other reading) bool {
	const byChance = 2 // keys that a wrong reading may find beyond a fault
	return r.outcome > other.outcome || r.keys > other.keys+byChance
}

func (l *loader) readStrictly(c content) (read reading, err error) {
	hasRest := c.wrapperFault != nil
	d, err := decode.New(c.from(0), decode.Options{Limits: l.in.Options.Limits, OnNote: func(note format.Note) {
		hasRest = hasRest || note.Kind == format.NoteTrailingBytes
	}})
	if err == nil {
		defer d.Close()
		read.outcome = faulty
	}
	for err == nil {
		var r *format.Record
		r, err = d.Next()
		if err == nil && len(r.Key) > 0 {
			read.keys++
		}
	}
	switch {
	case rdberr.As(err) != nil:
	case err != io.EOF:
		return reading{}, err
	case hasRest && d.Checksum() != decode.ChecksumVerified:
		read.outcome = unverifiedEarlyEnd
	default:
		read.outcome = whole
	}
	return read, nil
}
