// Package spool holds bytes that must wait for something that comes after
// them: in memory while they are few, then in a temporary file.
package spool

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

// memoryLimit is how much a Spool keeps in memory between calls.
const memoryLimit = 2 << 20

// A Spool is an append-only buffer. Its zero value is empty and ready to use.
type Spool struct {
	// Tail is the part in memory. Callers may append to it directly, and then
	// call Settle.
	Tail []byte

	file    *os.File
	linked  bool
	spilled int64
}

// Len returns the number of bytes held.
func (s *Spool) Len() int64 { return s.spilled + int64(len(s.Tail)) }

// Full reports whether Settle would move Tail to the file.
func (s *Spool) Full() bool { return len(s.Tail) >= memoryLimit }

// Settle moves Tail to the file if it has grown large.
func (s *Spool) Settle() error {
	if !s.Full() {
		return nil
	}
	err := s.spill(s.Tail)
	s.Tail = s.Tail[:0]
	return err
}

// Write appends p.
func (s *Spool) Write(p []byte) (int, error) {
	if len(p) < memoryLimit {
		s.Tail = append(s.Tail, p...)
		return len(p), s.Settle()
	}
	err := errors.Join(s.spill(s.Tail), s.spill(p))
	s.Tail = s.Tail[:0]
	return len(p), err
}

func (s *Spool) spill(p []byte) error {
	if s.file == nil {
		file, err := os.CreateTemp("", "rdbzl-spool-*")
		if err != nil {
			return spillError(err)
		}
		// Where an open file can be unlinked, no crash leaves it behind.
		s.file, s.linked = file, os.Remove(file.Name()) != nil
	}
	n, err := s.file.WriteAt(p, s.spilled)
	s.spilled += int64(n)
	return spillError(err)
}

func spillError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("holding data in a temporary file (set TMPDIR to a folder with room): %w", err)
}

// ReadAt implements [io.ReaderAt].
func (s *Spool) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < s.spilled {
		n, err = s.file.ReadAt(p[:min(int64(len(p)), s.spilled-offset)], offset)
		if err != nil || n == len(p) {
			return n, err
		}
	}
	more, err := bytes.NewReader(s.Tail).ReadAt(p[n:], offset+int64(n)-s.spilled)
	return n + more, err
}

// Reader returns a reader of all that is held now.
func (s *Spool) Reader() *io.SectionReader { return io.NewSectionReader(s, 0, s.Len()) }

// WriteTo writes all that is held to w, and keeps it.
func (s *Spool) WriteTo(w io.Writer) (written int64, err error) {
	if s.spilled > 0 {
		written, err = io.CopyBuffer(w, io.NewSectionReader(s.file, 0, s.spilled), make([]byte, 256<<10))
		if err != nil {
			return written, err
		}
	}
	n, err := w.Write(s.Tail)
	return written + int64(n), err
}

// Reset empties the Spool and removes its file.
func (s *Spool) Reset() {
	if s.file != nil {
		// Nothing in the file is wanted any more, so a failure loses nothing.
		_ = s.file.Close()
		if s.linked {
			_ = os.Remove(s.file.Name())
		}
	}
	if cap(s.Tail) > 4*memoryLimit {
		s.Tail = nil
	}
	s.Tail, s.file, s.spilled = s.Tail[:0], nil, 0
}
