package diff

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// A Printer writes differences as they are found, then the summary.
type Printer struct {
	W    io.Writer
	JSON bool
	// SummaryOnly leaves out the differences themselves.
	SummaryOnly bool

	buf     []byte
	started bool
}

var changeText = map[Change]string{
	OnlyInA: "only in A", OnlyInB: "only in B", Value: "value differs", Expiry: "expiry differs", Duplicate: "duplicate",
}

// Difference prints one difference.
func (p *Printer) Difference(d Difference) error {
	switch {
	case p.SummaryOnly:
		return nil
	case p.JSON:
		p.buf = p.appendJSON(p.buf[:0], d)
	default:
		p.buf = appendLine(p.buf[:0], d)
	}
	p.started = true
	_, err := p.W.Write(p.buf)
	return err
}

func appendLine(dst []byte, d Difference) []byte {
	dst = fmt.Appendf(dst, "%-15s", changeText[d.Change])
	if d.Type.IsKey() {
		dst = fmt.Appendf(dst, "db %d  ", d.DB)
	}
	dst = fmt.Appendf(dst, "%s  %s", d.Type, escape.Display(d.Name))
	if a, b := expiryText(d.ExpireA), expiryText(d.ExpireB); a != b {
		dst = fmt.Appendf(dst, "  (%s in A, %s in B)", a, b)
	} else if d.Change == Expiry {
		dst = append(dst, "  (of its elements)"...)
	}
	return append(dst, '\n')
}

func expiryText(ms *int64) string {
	if ms == nil {
		return "never"
	}
	return time.UnixMilli(*ms).UTC().Format("2006-01-02T15:04:05.000Z")
}

const jsonOpening = `{"differences":[`

func (p *Printer) appendJSON(dst []byte, d Difference) []byte {
	if p.started {
		dst = append(dst, ",\n"...)
	} else {
		dst = append(dst, jsonOpening+"\n"...)
	}
	dst = fmt.Appendf(dst, `{"change":"%s","type":"%s",`, d.Change, d.Type)
	if d.Type.IsKey() {
		dst = fmt.Appendf(dst, `"db":%d,"key":`, d.DB)
	} else {
		dst = append(dst, `"name":`...)
	}
	dst = escape.AppendJSON(dst, d.Name)
	if d.ExpireA != nil {
		dst = strconv.AppendInt(append(dst, `,"expire_ms_a":`...), *d.ExpireA, 10)
	}
	if d.ExpireB != nil {
		dst = strconv.AppendInt(append(dst, `,"expire_ms_b":`...), *d.ExpireB, 10)
	}
	return append(dst, '}')
}

// Summary ends the output. As text it is left out where nothing differs, as
// with diff(1), unless it is all that was asked for.
func (p *Printer) Summary(s Summary) (err error) {
	switch {
	case p.JSON:
		opening := jsonOpening
		if p.started {
			opening = "\n"
		}
		var counts []byte
		counts, err = json.Marshal(s)
		if err == nil {
			_, err = fmt.Fprintf(p.W, `%s],"equal":%t,"summary":%s}`+"\n", opening, !s.Differs(), counts)
		}
	case s.Differs() || p.SummaryOnly:
		_, err = fmt.Fprintf(p.W, "%d same, %d only in A, %d only in B, %d differ in value, %d in expiry, %d duplicates\n",
			s.Same, s.OnlyInA, s.OnlyInB, s.Value, s.Expiry, s.Duplicate)
	}
	return err
}
