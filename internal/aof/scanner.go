package aof

import (
	"errors"
	"fmt"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A scanner reads the commands of all parts, and gives each its number, time
// and database.
type scanner struct {
	in       *Input
	progress container.Progress
	// onTime, if set, hears of each timestamp. Its error ends the scan.
	onTime func(seconds int64) error

	part   int
	parser parser
	stream *container.Stream
	// command is the last one read. dbBeforeMulti is the database to return to at
	// DISCARD, or -1 outside a transaction.
	command       keyspace.Command
	dbBeforeMulti int
	// cut is set at the end if the last command is cut short.
	cut *format.Note
}

func (in *Input) newScanner(progress container.Progress) *scanner {
	return &scanner{in: in, progress: progress, part: -1, parser: parser{inErr: io.EOF}}
}

func (s *scanner) close() {
	if s.stream != nil {
		s.stream.Close()
		s.stream = nil
	}
}

// next lends the next command, or returns io.EOF.
func (s *scanner) next() (*keyspace.Command, error) {
	for {
		offset := s.parser.offset()
		err := s.parser.next()
		switch {
		case err == nil && len(s.parser.args) > 0:
			return &s.command, s.take(offset)
		case err == nil && s.parser.seconds > 0:
			s.command.Seconds = s.parser.seconds
			if s.onTime != nil {
				err = s.onTime(s.parser.seconds)
			}
		case err == io.EOF:
			err = s.nextPart()
		case err != nil:
			err = s.explain(err)
		}
		if err != nil {
			return nil, err
		}
	}
}

func (s *scanner) take(offset int64) error {
	c := &s.command
	c.Args, c.Spec = s.parser.args, keyspace.Lookup(s.parser.args[0])
	c.Place = keyspace.Place{Number: c.Number + 1, File: s.part, Offset: offset}
	if problem := malformed(c); problem != "" {
		return s.in.fault(c.Place, rdberr.At(format.ErrCorrupt, offset, "%s", problem))
	}
	switch c.Spec.Name {
	case "SELECT":
		c.DB, _ = keyspace.DatabaseNumber(c.Args[1])
	case "MULTI":
		s.dbBeforeMulti = c.DB
	case "DISCARD":
		if s.dbBeforeMulti >= 0 {
			c.DB = s.dbBeforeMulti
		}
		fallthrough
	case "EXEC":
		s.dbBeforeMulti = -1
	}
	return nil
}

// malformed says why no server can have logged a command, if that is so.
func malformed(c *keyspace.Command) string {
	if !c.Spec.Accepts(len(c.Args)) {
		return fmt.Sprintf("%s cannot have %d argument(s)", c.Spec.Name, len(c.Args)-1)
	}
	if c.Spec.Name == "SELECT" {
		if _, ok := keyspace.DatabaseNumber(c.Args[1]); !ok {
			return fmt.Sprintf("SELECT has %.24q in place of a database number", c.Args[1])
		}
	}
	if c.Spec.Name == "" && !isName(c.Args[0]) {
		return fmt.Sprintf("there is %.24q in place of a command's name", c.Args[0])
	}
	return ""
}

func isName(word []byte) bool {
	for _, c := range word {
		if c <= ' ' || c > '~' {
			return false
		}
	}
	return len(word) > 0
}

func (s *scanner) nextPart() error {
	s.close()
	if s.part+1 == len(s.in.parts) {
		return io.EOF
	}
	s.part++
	p := s.in.parts[s.part]
	if p.gap == nil || p.from == 0 { // a server loads each file with a new client
		s.command.DB = 0
	} else if p.gap.startsLog {
		s.command.DB = p.gap.assumedDB
	}
	s.dbBeforeMulti = -1
	s.parser = parser{maxString: s.in.options.Limits.MaxString, buf: s.parser.buf[:0], base: p.from, args: s.parser.args}
	var err error
	s.parser.in, s.stream, err = s.in.content(p, s.progress)
	if err != nil {
		return s.explain(err)
	}
	return nil
}

// explain places a failure of the parser. A cut at the very end is none.
func (s *scanner) explain(err error) error {
	place := keyspace.Place{Number: s.command.Number + 1, File: s.part, Offset: s.parser.offset()}
	name, size := s.in.parts[s.part].name, int64(len(s.parser.buf)-s.parser.pos)
	switch fault := rdberr.As(err); {
	case errors.Is(err, errIncomplete) && s.part+1 == len(s.in.parts):
		text := fmt.Sprintf("command %d, the last in %q, is cut short after %d bytes; servers drop it, and so does rdbzl", place.Number, name, size)
		s.cut = &format.Note{Kind: format.NoteAOFTail, Offset: place.Offset, Bytes: size, Text: text}
		return io.EOF
	case errors.Is(err, errIncomplete):
		return s.in.fault(place, rdberr.At(format.ErrTruncated, place.Offset, "the file ends within this command, and servers accept that only of the last file"))
	case fault == nil:
		return err
	default:
		fault = new(*fault)
		fault.Offset = max(fault.Offset, place.Offset) // a wrapper knows no offset in its content
		s.stream.Explain(fault)
		return s.in.fault(place, fault)
	}
}

// fault names the file and the command in an error.
func (in *Input) fault(place keyspace.Place, err *format.Error) *Fault {
	name, placed := in.parts[place.File].name, *err
	placed.Reason = fmt.Sprintf("command %d, in %q: %s", place.Number, name, err.Reason)
	if name == "-" {
		placed.Reason = fmt.Sprintf("command %d: %s", place.Number, err.Reason)
	}
	return &Fault{File: name, Command: place.Number, Err: &placed}
}
