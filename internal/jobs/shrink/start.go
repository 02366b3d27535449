package shrink

import (
	"cmp"
	"errors"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// start takes a copy of the input without its wrappers, and confirms that it fails.
func (s *shrinker) start() error {
	raw, release, err := s.input.OpenBytes()
	if err != nil {
		return err
	}
	defer release()
	var wrapped spool.Spool
	defer wrapped.Reset()
	if _, err := io.Copy(&wrapped, container.Counted(raw, s.input.Options.Progress)); err != nil {
		return err
	}
	hasWrapper, err := s.unwrap(&wrapped)
	if err != nil {
		return err
	}
	s.BytesBefore, s.BytesAfter = s.held.Len(), s.held.Len()
	if err := s.split(s.held.Len() / coarsePieces); err != nil {
		return err
	}
	s.KeysBefore, s.Keys = s.file.Keys(), s.file.Keys()
	if err := s.put(s.file.Write); err != nil {
		return err
	}
	s.original, err = s.check()
	if err != nil {
		return err
	}
	s.best = s.original
	switch {
	case s.run() || s.err != nil:
		return s.err
	case !hasWrapper:
		return ErrDoesNotFail
	}
	s.err = s.put(func(w io.Writer) error {
		_, err := wrapped.WriteTo(w)
		return err
	})
	if s.run() {
		return errOnlyWrapped
	}
	return cmp.Or(s.err, ErrDoesNotFail)
}

// unwrap fills held with as much as the wrappers of an input give.
func (s *shrinker) unwrap(wrapped *spool.Spool) (hasWrapper bool, err error) {
	stream, err := container.Options{MaxWindow: s.input.Options.Limits.WithDefaults().MaxWindow}.Open(wrapped.Reader())
	if err != nil {
		return false, s.input.Blame(err)
	}
	defer stream.Close()
	if len(stream.Layers) == 0 {
		*s.held, *wrapped = *wrapped, spool.Spool{}
		return false, nil
	}
	_, err = io.Copy(s.held, stream)
	if errors.Is(err, format.ErrLimit) || rdberr.As(err) == nil {
		return true, s.input.Blame(err)
	}
	return true, nil // a damaged wrapper leaves a snapshot that is cut short
}

// coarsePieces bounds the pieces of a large file, and so the memory for them.
const coarsePieces = 1 << 16

func (s *shrinker) split(granule int64) (err error) {
	options := decode.Options{Limits: s.input.Options.Limits, Progress: func(int64) error { return s.ctx.Err() }}
	file, err := layout.Split(s.held.Reader(), granule, options)
	if err == nil {
		s.file = file
	}
	return err
}

// resplit cuts the best file so far into pieces afresh.
func (s *shrinker) resplit(granule int64) {
	old, oldFile := s.held, s.file
	s.held = new(spool.Spool)
	if s.err == nil {
		s.err = s.file.Write(s.held)
	}
	if s.err == nil {
		s.err = s.split(granule)
	}
	if s.err != nil {
		old, s.held, s.file = s.held, old, oldFile
	}
	old.Reset()
}

// unnest takes the keys of a Dragonfly file out of its compressed blobs and
// chunks, so that they can go one by one.
func (s *shrinker) unnest() {
	if s.file.Version.Dialect != format.Dragonfly || s.unnested || s.err != nil {
		return
	}
	s.unnested = true
	var nested, flat spool.Spool
	defer nested.Reset()
	defer flat.Reset()
	s.err = s.file.Write(&nested)
	if s.err != nil || flatten(&flat, nested.Reader(), s.input.Options.Limits) != nil { // a damaged file stays as it is
		return
	}
	var file *layout.File
	file, s.err = layout.Split(flat.Reader(), 0, decode.Options{Limits: s.input.Options.Limits})
	if change(s, &s.file, file, s.try) {
		s.held.Reset()
		*s.held, flat = flat, spool.Spool{}
		s.file.MoveTo(s.held.Reader())
	}
}

func flatten(out *spool.Spool, in io.Reader, limits format.Limits) error {
	d, err := decode.New(in, decode.Options{Limits: limits})
	if err != nil {
		return err
	}
	defer d.Close()
	out.Tail = layout.AppendHeader(nil, d.Version())
	for db := -1; ; {
		r, err := d.Next()
		switch {
		case err == io.EOF:
			out.Tail = append(layout.AppendOpcode(out.Tail, format.OpEOF), make([]byte, wire.ChecksumSize)...)
			return nil
		case err != nil:
			return err
		case r.Type == format.TypeAux:
			out.Tail = layout.AppendAux(out.Tail, layout.Text(string(r.Name)), layout.Text(string(r.Data)))
		case r.Type.IsKey():
			if r.DB != db {
				db, out.Tail = r.DB, layout.AppendOpcode(out.Tail, format.OpSelectDB, uint64(r.DB))
			}
			out.Tail = layout.Text(string(r.Key)).AppendTo(append(layout.AppendPrefixes(out.Tail, r), r.Encoding.Code()))
			if err := d.Raw(out, false); err != nil {
				return err
			}
		}
	}
}
