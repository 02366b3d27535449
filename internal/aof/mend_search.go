package aof

import (
	"bytes"
	"errors"
	"io"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A gap is what lost bytes mean for the commands behind them.
type gap struct {
	// hasRoomForSelect says that they may have changed the database, and hidesDB
	// that this is too likely to assume otherwise.
	hasRoomForSelect, hidesDB bool
	// startsLog says that they come before the first command of a file, where a
	// server logs a SELECT. assumedDB then stands in for its database.
	startsLog bool
	assumedDB int
}

func (m *mender) addGap(lost Gap, showsSelect bool) {
	const selectSize = int64(len("*2\r\n$6\r\nSELECT\r\n$1\r\n0\r\n"))
	if m.pending == nil {
		m.pending = new(gap)
	}
	m.pending.hasRoomForSelect = m.pending.hasRoomForSelect || lost.Bytes >= selectSize
	m.pending.hidesDB = m.pending.hidesDB || showsSelect
	m.Gaps = append(m.Gaps, lost)
}

// addFile adds the intact parts of a file of commands.
func (m *mender) addFile(p part) error {
	if p.at == nil {
		m.addGap(Gap{File: p.name, Cause: "it is missing"}, false)
		return nil
	}
	f, wrapperFault := p.file, (*format.Error)(nil)
	if !p.plain {
		var err error
		f, wrapperFault, err = m.unwrapped(f)
		if err != nil {
			return err
		}
	}
	commandsBefore := m.commands
	for from := p.from; from < f.size; {
		s, err := m.readStretch(f, from, f.size)
		if err != nil {
			return err
		}
		m.intact = append(m.intact, part{file: &file{f.name, f.at, s.end}, from: from, gap: m.pending, plain: true})
		m.pending, m.commands, from = nil, m.commands+s.commands, f.size
		for _, db := range s.selected {
			m.selected[db] = true
		}
		if s.end < f.size {
			from = m.bridge(f, s)
			m.pending.startsLog = m.commands == commandsBefore
		}
	}
	if wrapperFault != nil {
		m.addGap(Gap{File: f.name, Offset: f.size, Command: m.commands + 1, Cause: "its end cannot be read: " + wrapperFault.Reason}, false)
	}
	return m.options.silent(0)
}

// bridge records the gap at the end of a stretch, and returns where it ends.
func (m *mender) bridge(f *file, s stretch) int64 {
	const mostExamined = 1 << 20
	next := f.size
	switch {
	case s.cause == "":
		s.cause = "the transaction has no EXEC"
	case s.isCut:
		next = m.resumeAfterLength(f, s.stop)
	default:
		next, _ = m.resume(f, s.stop+1, false)
	}
	remains := make([]byte, min(next-s.end, mostExamined))
	n, _ := f.at.ReadAt(remains, s.end) // what cannot be read shows nothing
	showsSelect := bytes.Contains(remains[:n], []byte("\r\nSELE")) || bytes.Contains(remains[:n], []byte("LECT\r\n"))
	m.addGap(Gap{File: f.name, Offset: s.end, Bytes: next - s.end, Command: m.commands + 1, Cause: s.cause}, showsSelect)
	return next
}

// A stretch is a run of intact commands.
type stretch struct {
	// stop is where reading failed, and end the same or the start of the
	// transaction that was open then.
	stop, end int64
	// commands and selected are about the commands before end.
	commands int64
	selected []int
	// cause is empty at the end of the file. isCut says that a command goes beyond it.
	cause string
	isCut bool
}

// readStretch reads commands until damage, or until one starts at or after limit.
func (m *mender) readStretch(f *file, from, limit int64) (stretch, error) {
	in := container.Counted(io.NewSectionReader(f.at, from, f.size-from), m.options.silent)
	p := parser{in: in, base: from, maxString: m.options.Limits.MaxString}
	s, held, inMulti := stretch{stop: from, end: from}, int64(0), false
	for s.stop < limit {
		err := p.next()
		switch fault := rdberr.As(err); {
		case err == io.EOF:
			s.stop = f.size
		case errors.Is(err, errIncomplete):
			s.cause, s.isCut = "the command is cut short", true
		case fault != nil:
			s.cause = fault.Reason
		case err != nil:
			return s, err
		case len(p.args) == 0:
			s.stop = p.offset()
		default:
			c := keyspace.Command{Args: p.args, Spec: keyspace.Lookup(p.args[0])}
			s.cause = malformed(&c)
			if s.cause == "" {
				s.stop, held, inMulti = p.offset(), held+1, s.observe(&c, inMulti)
			}
		}
		if s.cause != "" {
			break
		}
		if !inMulti {
			s.end, s.commands, held = s.stop, s.commands+held, 0
		}
	}
	return s, nil
}

// observe returns whether a transaction is open after c.
func (s *stretch) observe(c *keyspace.Command, inMulti bool) bool {
	switch c.Spec.Name {
	case "SELECT":
		// Two are enough to tell that the log has several.
		if db, _ := keyspace.DatabaseNumber(c.Args[1]); len(s.selected) == 0 || len(s.selected) == 1 && db != s.selected[0] {
			s.selected = append(s.selected, db)
		}
	case "MULTI":
		return true
	case "EXEC", "DISCARD":
		return false
	}
	return inMulti
}

// resume returns where the log goes on, from an offset on, and the stretch that
// starts there, or else the file's size. With annotations, it may go on at a timestamp.
//
// A value may hold commands too. What gives those away is that the line end of
// the value follows them.
func (m *mender) resume(f *file, from int64, annotations bool) (int64, stretch) {
	const windowSize, overlap = 64 << 10, 32
	window, gapStart := make([]byte, windowSize+overlap), from-1
	for base := from; base < f.size && m.options.silent(0) == nil; base += windowSize {
		n, _ := f.reader().ReadAt(window, base) // what cannot be read holds no command
		for i := range min(n, windowSize) {
			at, rest := base+int64(i), window[i:n]
			if at < from || !startsCommand(rest) && (!annotations || !bytes.HasPrefix(rest, []byte("#TS:"))) {
				continue
			}
			s, _ := m.readStretch(f, at, f.size) // an error comes again when the part is read
			if s.stop > at && (!endsValue(f, s) || isStrayText(f, gapStart, at)) {
				return at, s
			}
			from = s.stop
		}
	}
	return f.size, stretch{}
}

// startsCommand is a quick test for "*2\r\n$".
func startsCommand(text []byte) bool {
	if len(text) == 0 || text[0] != '*' {
		return false
	}
	rest := bytes.TrimLeft(text[1:min(len(text), 16)], "0123456789")
	return bytes.HasPrefix(rest, []byte("\r\n$"))
}

// endsValue reports whether a stretch stops at what looks like the rest of a
// value: text that ends in a line end, and then another argument or command.
func endsValue(f *file, s stretch) bool {
	var after [256]byte
	n, _ := f.reader().ReadAt(after[:], s.stop) // what cannot be read is no such text
	text, rest, found := bytes.Cut(after[:n], []byte("\r\n"))
	isText := !bytes.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' })
	return found && isText && !bytes.HasPrefix(text, []byte("*")) && (len(text) == 0 || len(rest) == 0 || bytes.ContainsAny(rest[:1], "*#"))
}

// isStrayText reports whether some bytes are only lines of text, with nothing
// left of a command whose value could go on behind them.
func isStrayText(f *file, from, to int64) bool {
	const longest = 4096
	text := make([]byte, min(to-from, longest))
	_, err := f.reader().ReadAt(text, from)
	return err == nil && to-from <= longest && !bytes.ContainsFunc(text, func(r rune) bool { return r == '$' || r > '~' || r < ' ' && r != '\r' && r != '\n' })
}

// resumeAfterLength is resume for a command that seems to go beyond the end of
// the file. Mostly the file is just cut, and any commands there are within a
// value. The log goes on only if one digit of a length has changed.
func (m *mender) resumeAfterLength(f *file, command int64) int64 {
	const longestHead = 64 << 10
	next, _ := m.resume(f, command+1, true)
	if next == f.size || next-command > longestHead {
		return f.size
	}
	text := make([]byte, next-command)
	if _, err := f.at.ReadAt(text, command); err != nil {
		return f.size
	}
	p := parser{buf: text, inErr: io.EOF, maxString: m.options.Limits.MaxString}
	_, at, err := p.number(0, '*', "")
	for err == nil {
		var size int64
		start := at
		size, at, err = p.number(at, '$', "")
		if err == nil && size+2 > int64(len(text)-at) {
			if differInOneDigit(text[start+1:at-2], len(text)-at-2) {
				return next
			}
			break
		}
		at += int(size) + 2
	}
	return f.size
}

func differInOneDigit(claimed []byte, actual int) bool {
	digits, differences := strconv.Itoa(actual), 0
	for i := 0; len(digits) == len(claimed) && i < len(digits); i++ {
		if digits[i] != claimed[i] {
			differences++
		}
	}
	return differences == 1
}
