package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"

	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/snapshot"
)

// A diffPrinter writes the differences one at a time, and then the counts.
type diffPrinter struct {
	w      io.Writer
	asJSON bool

	buf     []byte
	started bool
}

const diffOpening = `{"differences":[`

func (p *diffPrinter) difference(d snapshot.Difference) error {
	switch {
	case !p.asJSON:
		p.buf = append(append(p.buf[:0], d.String()...), '\n')
	case p.started:
		p.buf = appendDifference(append(p.buf[:0], ",\n"...), d)
	default:
		p.buf = appendDifference(append(p.buf[:0], diffOpening+"\n"...), d)
	}
	p.started = true
	_, err := p.w.Write(p.buf)
	return err
}

func appendDifference(dst []byte, d snapshot.Difference) []byte {
	dst = fmt.Appendf(dst, `{"change":"%s","type":"%s",`, d.Change, d.Type)
	if d.Type.IsKey() {
		dst = fmt.Appendf(dst, `"db":%d,"key":`, d.DB)
	} else {
		dst = append(dst, `"name":`...)
	}
	dst = escape.AppendJSON(dst, []byte(d.Name))
	if !d.ExpiresA.IsZero() {
		dst = strconv.AppendInt(append(dst, `,"expire_ms_a":`...), d.ExpiresA.UnixMilli(), 10)
	}
	if !d.ExpiresB.IsZero() {
		dst = strconv.AppendInt(append(dst, `,"expire_ms_b":`...), d.ExpiresB.UnixMilli(), 10)
	}
	if len(d.Details) > 0 {
		dst = append(dst, `,"details":[`...)
		for _, detail := range d.Details {
			dst = append(appendDetail(dst, detail), ',')
		}
		dst = fmt.Appendf(dst[:len(dst)-1], `],"more_details":%d`, d.MoreDetails)
	}
	return append(dst, '}')
}

func appendDetail(dst []byte, d snapshot.Detail) []byte {
	dst = escape.AppendJSON(fmt.Appendf(dst, `{"change":"%s","part":"%s","name":`, d.Change, d.Part), []byte(d.Name))
	if d.Change != snapshot.OnlyInB {
		dst = escape.AppendJSON(append(dst, `,"a":`...), []byte(d.A))
	}
	if d.Change != snapshot.OnlyInA {
		dst = escape.AppendJSON(append(dst, `,"b":`...), []byte(d.B))
	}
	return append(dst, '}')
}

type diffCountsJSON struct {
	Same      uint64 `json:"same"`
	OnlyInA   uint64 `json:"only_in_a"`
	OnlyInB   uint64 `json:"only_in_b"`
	Value     uint64 `json:"value"`
	Expiry    uint64 `json:"expiry"`
	Duplicate uint64 `json:"duplicate"`
}

func (p *diffPrinter) summary(counts snapshot.DiffCounts) error {
	if !p.asJSON {
		_, err := fmt.Fprintln(p.w, counts)
		return err
	}
	opening := diffOpening
	if p.started {
		opening = "\n"
	}
	text, err := json.Marshal(diffCountsJSON(counts))
	if err == nil {
		_, err = fmt.Fprintf(p.w, `%s],"equal":%t,"summary":%s}`+"\n", opening, counts.Equal(), text)
	}
	return err
}
