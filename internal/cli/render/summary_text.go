package render

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

const (
	columns   = 80
	factWidth = 70
)

type screen struct {
	strings.Builder
	total    uint64
	compared bool
}

func (s *screen) fact(name, value string) {
	fmt.Fprintf(s, "%-*s%s\n", columns-factWidth, name, console.Fit(value, factWidth))
}

// line fits the label, and keeps the suffix whole. The label comes last, so that
// wide characters in it cannot shift the figures.
func (s *screen) line(first, second, count, label, suffix string) {
	start := fmt.Sprintf("%10s %7s %13s  ", first, second, count)
	if s.compared {
		start = fmt.Sprintf("%11s %10s %11s  ", first, second, count)
	}
	fmt.Fprintln(s, start+console.FitMiddle(label, columns-len(start)-len(suffix))+suffix)
}

func (s *screen) heading(count, label string) {
	fmt.Fprintln(s)
	if !s.compared {
		s.line("MEMORY", "SHARE", count, label, "")
		return
	}
	if count == "KEYS" {
		count = "KEYS CHANGE"
	}
	s.line("CHANGE", "MEMORY", count, label, "")
}

func (s *screen) row(memory uint64, change *keystats.Change, count, label, suffix string) {
	if s.compared {
		s.line(console.BytesChange(change.MemoryChange), console.Bytes(memory), count, label, suffix)
	} else {
		s.line(console.Bytes(memory), console.Share(memory, s.total), count, label, suffix)
	}
}

func (s *screen) figures(f figures, label, suffix string) {
	count := console.Count(f.Keys)
	if s.compared {
		count = console.CountChange(f.KeysChange)
	}
	s.row(f.MemoryBytes, f.Change, count, label, suffix)
}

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

func (f figures) isEmpty() bool {
	return f.Keys == 0 && (f.Change == nil || *f.Change == keystats.Change{})
}

// Print writes the summary in 80 columns.
func (s *Summary) Print(w io.Writer) error {
	out := &screen{total: s.MemoryBytes, compared: s.Since != nil}
	for _, file := range s.Files {
		out.file(file, len(s.Files) > 1)
	}
	for _, module := range s.Modules {
		out.fact("module", module.String())
	}
	out.fact("total", fmt.Sprintf("%s keys, %s in memory", console.Count(s.Keys), console.Bytes(s.MemoryBytes)))
	loading := "used_memory grows by %s when a server loads it"
	if len(s.Files) > 1 {
		loading = "used_memory grows by %s, summed over a server for each file"
	}
	out.fact("server", fmt.Sprintf(loading, console.Bytes(s.UsedBytes)))
	switch {
	case out.compared:
		s.printChanges(out)
	case s.Keys > 0:
		s.printGroups(out)
		s.printKeys(out, "LARGEST KEYS")
		s.printPrefixes(out, "LARGEST PREFIXES")
	}
	for _, note := range s.Notes {
		fmt.Fprintln(out)
		out.note(note + ".")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func (s *Summary) printChanges(out *screen) {
	first := s.Since.Files[0]
	suffix := ", " + takenAt(first)
	if more := len(s.Since.Files) - 1; more > 0 {
		suffix = fmt.Sprintf(" and %d more%s", more, suffix)
	}
	out.fact("since", console.FitMiddle(escape.Display(first.File), factWidth-len(suffix))+suffix)
	out.fact("change", fmt.Sprintf("%s keys, %s in memory, %s of used_memory",
		console.CountChange(s.KeysChange), console.BytesChange(s.MemoryChange), console.BytesChange(*s.UsedChange)))
	if len(s.LargestPrefixes) > 0 {
		s.printPrefixes(out, "PREFIXES THAT CHANGED MOST")
	}
	if len(s.LargestKeys) > 0 {
		s.printKeys(out, "KEYS THAT CHANGED MOST")
	}
	if !s.isEmpty() {
		s.printGroups(out)
	}
}

func takenAt(f fileSummary) string {
	if f.SnapshotMS == 0 {
		return "time not recorded"
	}
	return time.UnixMilli(f.SnapshotMS).UTC().Format("2006-01-02 15:04:05 UTC")
}

func (s *screen) file(f fileSummary, oneOfMany bool) {
	s.fact("file", console.FitMiddle(escape.Display(f.File), factWidth))
	producer := "an unnamed server"
	if f.Producer != "" {
		producer = escape.Display([]byte(f.Producer))
	}
	s.fact("producer", producer+", "+takenAt(f))
	s.fact("format", strings.Join(append([]string{fmt.Sprintf("RDB %d", f.Version), console.Bytes(uint64(f.Size)), "checksum " + f.Checksum}, f.Wrappers...), ", "))
	if f.Log != nil {
		s.fact("log", counted(uint64(f.Log.Commands), "command")+" of the AOF applied")
		for _, flush := range f.Log.Flushes {
			s.fact("flush", flush.String())
		}
		if more := f.Log.FlushCount - int64(len(f.Log.Flushes)); more > 0 {
			s.fact("flush", fmt.Sprintf("and %s more, which rdbzl log lists", console.Count(uint64(more))))
		}
	}
	s.fact("model", fmt.Sprintf("%s with %s jemalloc", f.Model, f.Allocator))
	if oneOfMany {
		s.fact("holds", fmt.Sprintf("%s, %s in memory, %s of used_memory", counted(f.Keys, "key"), console.Bytes(f.MemoryBytes), console.Bytes(f.UsedBytes)))
		fmt.Fprintln(s)
	}
}

func (s *Summary) printGroups(out *screen) {
	out.heading("KEYS", "DATABASE")
	for _, db := range s.Databases {
		out.figures(db.figures, fmt.Sprintf("db %d", db.DB), "")
	}
	out.heading("KEYS", "TYPE AND ENCODING")
	for _, t := range s.Types {
		encodings := slices.DeleteFunc(slices.Clone(s.Encodings), func(e typeSummary) bool { return e.Type != t.Type })
		if len(encodings) == 1 {
			out.figures(t.figures, t.Type+" ("+encodings[0].Encoding+")", "")
			continue
		}
		out.figures(t.figures, t.Type, "")
		for _, e := range encodings {
			out.figures(e.figures, "  "+e.Encoding, "")
		}
	}
	out.heading("KEYS", "EXPIRY, FROM THE SNAPSHOT'S TIME")
	for _, bucket := range s.Expiry {
		if !bucket.isEmpty() {
			out.figures(bucket.figures, bucket.Bucket, "")
		}
	}
}

func (s *Summary) printKeys(out *screen, title string) {
	out.heading("ELEMENTS", title)
	for _, key := range s.LargestKeys {
		facts := fmt.Sprintf("%s, db %d", key.Type, key.DB)
		if key.Mark != "" {
			facts += ", " + strings.Trim(key.Mark, " ()")
		}
		out.row(key.MemoryBytes, key.Change, console.Count(key.Elements), escape.Display(key.Key), " ("+facts+")")
	}
}

func (s *Summary) printPrefixes(out *screen, title string) {
	out.heading("KEYS", title)
	for _, prefix := range s.LargestPrefixes {
		out.figures(figures{prefix.Sum, prefix.Change}, escape.Display(prefix.Prefix), prefix.Mark)
	}
}
