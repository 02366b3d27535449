package jsonl

import (
	"encoding/base64"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

func (x *Exporter) raw(s string) { x.Buf = append(x.Buf, s...) }

func (x *Exporter) separate(needed bool) {
	if needed {
		x.raw(",")
	}
}

func (x *Exporter) signed(before string, n int64) {
	x.Buf = escape.AppendInt(append(x.Buf, before...), n)
}

func (x *Exporter) unsigned(before string, n uint64) {
	x.Buf = escape.AppendUint(append(x.Buf, before...), n)
}

func (x *Exporter) binary(before string, b []byte) {
	x.Buf = append(escape.AppendBase64(append(append(x.Buf, before...), '"'), b), '"')
}

func (x *Exporter) text(v format.Value) { x.Buf = x.appendText(x.Buf, v) }

func (x *Exporter) bytes(b []byte) { x.text(format.Bytes(b)) }

// longPiece is a multiple of 3, so that pieces of Base64 join up.
const longPiece = 96 << 10

// appendText appends v to buf, which stands for Buf.
func (x *Exporter) appendText(buf []byte, v format.Value) []byte {
	if v.IsInt() {
		n, _ := v.Int()
		return append(escape.AppendInt(append(buf, '"'), n), '"')
	}
	if len(v.Bytes()) <= longPiece {
		return escape.AppendJSON(buf, v.Bytes())
	}
	x.Buf = buf
	x.long(v.Bytes())
	return x.Buf
}

// long writes a string in pieces, so that its text is never in memory whole.
func (x *Exporter) long(b []byte) {
	binary := escape.NeedsBase64(b)
	x.raw(`"`)
	if binary {
		x.raw(escape.Base64Prefix)
	}
	for len(b) > 0 && x.err == nil {
		n := min(len(b), longPiece)
		if binary {
			x.Buf = base64.StdEncoding.AppendEncode(x.Buf, b[:n])
		} else {
			for n < len(b) && !utf8.RuneStart(b[n]) {
				n++
			}
			x.Buf = escape.AppendEscaped(x.Buf, b[:n])
		}
		b = b[n:]
		_ = x.pause() // its error is in x.err
	}
	x.raw(`"`)
}

// A lineWriter is an Exporter as a writer of a part of the current line.
type lineWriter Exporter

func (w *lineWriter) Write(p []byte) (int, error) {
	w.Buf = append(w.Buf, p...)
	return len(p), (*Exporter)(w).pause()
}
