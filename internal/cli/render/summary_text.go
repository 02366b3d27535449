package render

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

const (
	columns    = 80
	labelWidth = 46
)

type screen struct {
	strings.Builder
	total uint64
}

func (s *screen) fact(name, value string) {
	const nameWidth = 10
	fmt.Fprintf(s, "%-*s%s\n", nameWidth, name, console.Fit(value, columns-nameWidth))
}

// The label comes last, so that wide characters in it cannot shift the figures.
func (s *screen) line(memory, share, count, label string) {
	fmt.Fprintf(s, "%10s %7s %13s  %s\n", memory, share, count, console.Fit(label, labelWidth))
}

func (s *screen) heading(count, label string) {
	fmt.Fprintln(s)
	s.line("MEMORY", "SHARE", count, label)
}

func (s *screen) row(memory, count uint64, label string) {
	s.line(console.Bytes(memory), console.Share(memory, s.total), console.Count(count), label)
}

func (s *screen) sum(sum keystats.Sum, label string) { s.row(sum.MemoryBytes, sum.Keys, label) }

func (s *screen) note(text string) {
	line := "Note:"
	for word := range strings.FieldsSeq(text) {
		if len(line)+1+len(word) > columns {
			fmt.Fprintln(s, line)
			line = "     "
		}
		line += " " + word
	}
	fmt.Fprintln(s, line)
}

// Print writes the summary in 80 columns.
func (s *Summary) Print(w io.Writer) error {
	out := &screen{total: s.MemoryBytes}
	for _, file := range s.Files {
		out.file(file, len(s.Files) > 1)
	}
	out.fact("total", fmt.Sprintf("%s keys, %s in memory", console.Count(s.Keys), console.Bytes(s.MemoryBytes)))
	if s.Keys > 0 {
		s.printTables(out)
	}
	for _, note := range s.Notes {
		fmt.Fprintln(out)
		out.note(note + ".")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func (s *screen) file(f FileSummary, oneOfMany bool) {
	name := escape.Display(f.File)
	if runes := []rune(name); len(runes) > 70 { // its end tells more than its start
		name = "..." + string(runes[len(runes)-67:])
	}
	s.fact("file", name)
	producer, created := "an unnamed server", "time not recorded"
	if f.Producer != "" {
		producer = escape.Display([]byte(f.Producer))
	}
	if f.SnapshotMS != 0 {
		created = time.UnixMilli(f.SnapshotMS).UTC().Format("2006-01-02 15:04:05 UTC")
	}
	s.fact("producer", producer+", "+created)
	s.fact("format", strings.Join(append([]string{fmt.Sprintf("RDB %d", f.Version), console.Bytes(uint64(f.Size)), "checksum " + f.Checksum}, f.Wrappers...), ", "))
	s.fact("model", fmt.Sprintf("%s with %s jemalloc", f.Model, f.Allocator))
	if oneOfMany {
		s.fact("holds", fmt.Sprintf("%s keys, %s in memory", console.Count(f.Keys), console.Bytes(f.MemoryBytes)))
		fmt.Fprintln(s)
	}
}

func (s *Summary) printTables(out *screen) {
	out.heading("KEYS", "DATABASE")
	for _, db := range s.Databases {
		out.sum(db.Sum, fmt.Sprintf("db %d", db.DB))
	}
	out.heading("KEYS", "TYPE AND ENCODING")
	for _, t := range s.Types {
		var encodings []TypeSummary
		for _, e := range s.Encodings {
			if e.Type == t.Type {
				encodings = append(encodings, e)
			}
		}
		if len(encodings) == 1 {
			out.sum(t.Sum, t.Type+" ("+encodings[0].Encoding+")")
			continue
		}
		out.sum(t.Sum, t.Type)
		for _, e := range encodings {
			out.sum(e.Sum, "  "+e.Encoding)
		}
	}
	out.heading("KEYS", "EXPIRY, FROM THE SNAPSHOT'S TIME")
	for _, bucket := range s.Expiry {
		if bucket.Keys > 0 {
			out.sum(bucket.Sum, bucket.Bucket)
		}
	}
	out.heading("ELEMENTS", "LARGEST KEYS")
	for _, key := range s.LargestKeys {
		suffix := fmt.Sprintf(" (%s, db %d)", key.Type, key.DB)
		out.row(key.MemoryBytes, key.Elements, console.Fit(escape.Display(key.Key), labelWidth-len(suffix))+suffix)
	}
	out.heading("KEYS", "LARGEST PREFIXES")
	for _, prefix := range s.LargestPrefixes {
		out.sum(prefix.Sum, escape.Display(prefix.Prefix))
	}
}
