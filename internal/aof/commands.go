package aof

import (
	"bufio"
	"io"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
)

// List lends visit every command of an AOF, or those that the options choose, with
// the name of its file. It returns the notes about the log.
func (in *Input) List(visit func(c *keyspace.Command, file string) error) ([]format.Note, error) {
	if faults := in.folderFaults(); len(faults) > 0 {
		return nil, faults[0]
	}
	r := &Replay{in: in}
	r.noteStrays()
	if len(r.Losses) > 0 {
		r.Notes = append(r.Notes, r.LossNote())
	}
	named := func(c *keyspace.Command) error { return visit(c, in.parts[c.File].name) }
	if Selects(in.options.Log) {
		seen, err := in.each(in.options.Progress, named)
		return append(r.Notes, seen.notes...), err
	}
	s := in.newScanner(in.options.Progress)
	defer s.close()
	for {
		c, err := s.next()
		if err == nil {
			err = named(c)
		}
		if s.cut != nil {
			r.Notes = append(r.Notes, *s.cut)
		}
		if err == io.EOF {
			return r.Notes, nil
		} else if err != nil {
			return r.Notes, err
		}
	}
}

// BaseErr returns the damage that hides where a base ends, if there is any.
func (in *Input) BaseErr() error {
	if in.baseErr == nil {
		return nil
	}
	return in.baseErr
}

// WriteCommands writes the chosen commands as they were logged, but without
// timestamps, which only a loading server takes.
func (in *Input) WriteCommands(w io.Writer) error {
	out, db := bufio.NewWriterSize(w, 64<<10), noDB
	write := func(args ...[]byte) (err error) {
		_, _ = out.Write(appendCount(out.AvailableBuffer(), '*', len(args))) // the buffer keeps its error
		for _, arg := range args {
			_, _ = out.Write(appendCount(out.AvailableBuffer(), '$', len(arg)))
			_, _ = out.Write(arg)
			_, err = out.WriteString("\r\n")
		}
		return err
	}
	_, err := in.each(in.options.silent, func(c *keyspace.Command) error {
		if c.DB != db {
			db = c.DB
			_ = write([]byte("SELECT"), strconv.AppendInt(nil, int64(db), 10))
		}
		if c.Spec.Name == "SELECT" {
			return nil
		}
		return write(c.Args...)
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

func appendCount(dst []byte, mark byte, n int) []byte {
	return append(strconv.AppendInt(append(dst, mark), int64(n), 10), "\r\n"...)
}
