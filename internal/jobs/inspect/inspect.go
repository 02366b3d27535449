// Package inspect prints the offset, bytes and meaning of a snapshot's fields.
package inspect

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// A Selection says which fields to print.
type Selection struct {
	// Key, if HasKey is set, selects the keys of that name in any of DBs, or in
	// any database if there are none.
	Key    []byte
	HasKey bool
	DBs    []int
	// From and To select the fields that touch those bytes, both included.
	From, To int64
}

// All selects every field.
var All = Selection{To: math.MaxInt64}

// ErrNotFound reports that the selected key is not in the snapshot.
var ErrNotFound = errors.New("there is no such key")

// shownBytes is how much of a field is shown in hex.
const shownBytes = 12

type printer struct {
	Selection
	out *bufio.Writer
	// held has the lines of a record whose key is not yet known.
	held    bytes.Buffer
	holding bool
	// last is the field before, which for a blob is its string.
	last decode.Field
}

// Run prints the selected fields of in, up to any fault, which it returns.
func Run(w io.Writer, in *source.Source, selection Selection) error {
	p := &printer{Selection: selection, out: bufio.NewWriter(w), holding: selection.HasKey || len(selection.DBs) > 0}
	p.printf(p.out, "%10s  %-*s  %s\n", "offset", 3*shownBytes+1, "bytes", "meaning")
	traced := in.Base()
	traced.Options.Trace, traced.Options.CheckStreams, traced.Options.Reporting = p.field, true, true
	err := traced.Read(p.walk)
	return cmp.Or(err, p.out.Flush())
}

func (p *printer) printf(w io.Writer, layout string, args ...any) {
	_, _ = fmt.Fprintf(w, layout, args...) // the buffer keeps its error for Flush
}

func (p *printer) walk(d *decode.Decoder) error {
	selecting, found := p.holding, !p.HasKey
	for d.Offset() <= p.To {
		p.holding = selecting
		d.SetTrace(p.field)
		r, err := d.Next()
		switch {
		case err == io.EOF && !found:
			return ErrNotFound
		case err == io.EOF:
			return nil
		case err != nil:
			return err
		}
		p.holding = false
		if selecting && p.selects(r) {
			found = true
			p.printf(p.out, "%s", p.held.Bytes())
		} else if selecting {
			d.SetTrace(nil)
		}
		p.held.Reset()
		if _, err := p.out.Write(nil); err != nil { // an earlier write has failed
			return err
		}
		if err := d.Skip(); err != nil {
			return err
		}
	}
	return nil
}

func (p *printer) selects(r *format.Record) bool {
	return r.Type.IsKey() && (!p.HasKey || bytes.Equal(r.Key, p.Key)) && (len(p.DBs) == 0 || slices.Contains(p.DBs, r.DB))
}

func (p *printer) field(f decode.Field) {
	if f.Blob != nil {
		p.blob(f.Blob, f.Variant)
		return
	}
	p.last = f
	indent := "  "
	if f.Label == decode.LabelHeader || f.Label == decode.LabelOpcode || f.Label == decode.LabelType {
		indent = ""
	}
	place, first, size := strconv.FormatInt(f.Offset, 10), f.Offset, f.Size
	if f.Nested {
		place, first, size = fmt.Sprintf("%d+%d", f.Outer, f.Offset), f.Outer, 1
	}
	p.line(place, first, size, f.Bytes, indent+f.Label+": "+f.Meaning)
}

// line prints a field if it touches the range, being size bytes from first.
func (p *printer) line(place string, first, size int64, content []byte, meaning string) {
	if first > p.To || first+max(size, 1) <= p.From {
		return
	}
	hex := fmt.Sprintf("% x", content[:min(len(content), shownBytes)])
	if len(content) > shownBytes {
		hex += ".."
	}
	var w io.Writer = p.out
	if p.holding {
		w = &p.held
	}
	p.printf(w, "%10s  %-*s  %s\n", place, 3*shownBytes+1, hex, meaning)
}
