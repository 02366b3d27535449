// Package render prints the results of jobs: a row for each key or prefix, the
// summary, and the HTML report.
package render

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// A Format is a form of rows.
type Format string

// The formats.
const (
	Table   Format = "table"
	CSV     Format = "csv"
	JSONL   Format = "jsonl"
	Parquet Format = "parquet"
)

// A KeyWriter writes a row for each key.
type KeyWriter struct {
	W      io.Writer
	Format Format
	// ShowFile adds a column to a Table.
	ShowFile bool
	// RankedBy is the measure that WriteRows was given the top of. Changes says
	// that those rows come from a comparison, which adds columns.
	RankedBy keystats.Measure
	Changes  bool
}

// WriteAll writes every key of the inputs, in their order.
func (k KeyWriter) WriteAll(job *keystats.Job, inputs []*source.Source) error {
	if k.Format == Parquet {
		return writeParquet(k.W, job, inputs)
	}
	if _, err := io.WriteString(k.W, k.header()); err != nil {
		return err
	}
	_, err := job.InOrder(inputs, func(_ *keystats.File, turn *parallel.Turn) keystats.Sink {
		return &textSink{Output: parallel.NewOutput(k.W, turn), lines: k.lineFormat()}
	})
	return err
}

// WriteRows writes the given keys. A Table of them fits 80 columns, and
// shortened says that it had to cut a name for that.
func (k KeyWriter) WriteRows(rows []keystats.Row) (shortened bool, err error) {
	switch {
	case k.Format == Table:
		return k.writeRanking(rows)
	case k.Format == Parquet && k.Changes:
		return false, writeParquetRows(k.W, rows, changedKeyRowOf)
	case k.Format == Parquet:
		return false, writeParquetRows(k.W, rows, keyRowOf)
	}
	out, lines := bufio.NewWriter(k.W), k.lineFormat()
	_, _ = out.WriteString(k.header()) // Flush returns the first error
	for i := range rows {
		_, _ = out.Write(lines.append(out.AvailableBuffer(), &rows[i]))
	}
	return false, out.Flush()
}

// A lineFormat appends the line of a key. It is not safe for concurrent use.
type lineFormat interface {
	append(dst []byte, r *keystats.Row) []byte
}

func (k KeyWriter) lineFormat() lineFormat {
	switch k.Format {
	case CSV:
		return &csvLines{changes: k.Changes}
	case JSONL:
		return &jsonLines{changes: k.Changes}
	}
	return tableLines{k.ShowFile}
}

func (k KeyWriter) header() string {
	switch k.Format {
	case CSV:
		return csvHeader(keyColumns, k.Changes)
	case JSONL:
		return ""
	}
	return string(tableLines{k.ShowFile}.appendEnd(fmt.Appendf(nil, tableLayout, "MEMORY", "IN FILE", "ELEMENTS", "TYPE", "ENCODING", "EXPIRES (UTC)", "DB"), "FILE", "KEY"))
}

type textSink struct {
	*parallel.Output
	lines lineFormat
}

func (s *textSink) Add(r *keystats.Row) error {
	s.Buf = s.lines.append(s.Buf, r)
	return s.Spill()
}

// jsonLines formats keys as JSON, with the parts that a file's rows share made once.
type jsonLines struct {
	changes    bool
	file       *keystats.File
	start, end []byte
}

func (l *jsonLines) enter(file *keystats.File) {
	l.file, l.start, l.end = file, fmt.Appendf(nil, `{"file":%s,"db":`, escape.AppendJSON(nil, []byte(file.Name))), nil
	if created := file.Header.Created; !created.IsZero() {
		l.end = fmt.Appendf(nil, `,"snapshot_ms":%d`, created.UnixMilli())
	}
}

func (l *jsonLines) append(dst []byte, r *keystats.Row) []byte {
	if r.File != l.file {
		l.enter(r.File)
	}
	dst = escape.AppendUint(append(dst, l.start...), uint64(r.DB))
	dst = escape.AppendJSON(append(dst, `,"key":`...), r.Key)
	dst = append(append(dst, `,"type":"`...), r.Type.String()...)
	dst = append(append(dst, `","encoding":"`...), r.Usage.Encoding...)
	dst = escape.AppendUint(append(dst, `","elements":`...), r.Elements)
	dst = escape.AppendUint(append(dst, `,"file_bytes":`...), uint64(r.FileBytes))
	dst = escape.AppendUint(append(dst, `,"memory_bytes":`...), r.Bytes)
	if r.HasExpiry {
		dst = escape.AppendInt(append(dst, `,"expire_ms":`...), r.ExpireMS)
	}
	if r.HasIdle {
		dst = escape.AppendUint(append(dst, `,"idle_seconds":`...), r.IdleSeconds)
	}
	if r.HasFrequency {
		dst = escape.AppendUint(append(dst, `,"frequency":`...), uint64(r.Frequency))
	}
	dst = append(append(append(dst, `,"file_encoding":"`...), r.Record.Encoding.String()...), '"')
	if r.Type == format.TypeModule {
		dst = append(append(append(dst, `,"module":"`...), r.Module.Name()...), '"')
	}
	dst = append(dst, l.end...)
	if l.changes {
		dst = fmt.Appendf(dst, `,"keys_change":%d,"memory_bytes_change":%d`, r.Change.KeysChange, r.Change.MemoryChange)
	}
	return append(dst, '}', '\n')
}

func expiry(r *format.Record) string {
	if !r.HasExpiry {
		return "never"
	}
	return time.UnixMilli(r.ExpireMS).UTC().Format("2006-01-02 15:04")
}

// encoding returns the encoding to show: for a module's value, its module.
func encoding(r *keystats.Row) string {
	if r.Type == format.TypeModule {
		return r.Module.Name()
	}
	return r.Usage.Encoding
}

// tableLines formats keys for people, in columns that do not depend on the keys.
type tableLines struct{ showFile bool }

const tableLayout = "%10s %10s %11s  %-6s %-10s %-16s %3s  "

func (l tableLines) append(dst []byte, r *keystats.Row) []byte {
	dst = fmt.Appendf(dst, tableLayout, console.Bytes(r.Bytes), console.Bytes(uint64(r.FileBytes)), console.Count(r.Elements),
		r.Type, encoding(r), expiry(r.Record), strconv.Itoa(r.DB))
	return l.appendEnd(dst, escape.Display([]byte(r.File.Name)), escape.Display(r.Key))
}

func (l tableLines) appendEnd(dst []byte, file, key string) []byte {
	if l.showFile {
		dst = fmt.Appendf(dst, "%-20s  ", file)
	}
	return append(append(dst, key...), '\n')
}
