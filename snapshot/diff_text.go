package snapshot

import (
	"fmt"
	"strings"
	"time"

	"github.com/rdbzl/rdbzl/internal/jobs/diff"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// Equal reports whether the two sides have the same content.
func (c DiffCounts) Equal() bool { return c.differences() == 0 }

func (c DiffCounts) differences() uint64 {
	return c.OnlyInA + c.OnlyInB + c.Value + c.Expiry + c.Duplicate
}

// String gives the counts on one line.
func (c DiffCounts) String() string {
	return fmt.Sprintf("%d same, %d only in A, %d only in B, %d differ in value, %d in expiry, %d duplicates",
		c.Same, c.OnlyInA, c.OnlyInB, c.Value, c.Expiry, c.Duplicate)
}

// String gives the listed differences and then the counts, as rdbzl diff does.
func (r DiffResult) String() string {
	var text strings.Builder
	for _, d := range r.Differences {
		fmt.Fprintln(&text, d)
	}
	if listed := uint64(len(r.Differences)); listed > 0 && listed < r.differences() {
		fmt.Fprintf(&text, "and %d more\n", r.differences()-listed)
	}
	return text.String() + r.DiffCounts.String()
}

var changeText = map[Change]string{
	OnlyInA: "only in A", OnlyInB: "only in B", ValueDiffers: "value differs", ExpiryDiffers: "expiry differs", Duplicate: "duplicate",
}

// String describes the difference on one line, and each detail on a further one.
func (d Difference) String() string {
	line := fmt.Appendf(nil, "%-15s", changeText[d.Change])
	if d.Type.IsKey() {
		line = fmt.Appendf(line, "db %d  ", d.DB)
	}
	line = fmt.Appendf(line, "%s  %s", d.Type, display(d.Name))
	if a, b := expiryText(d.ExpiresA), expiryText(d.ExpiresB); a != b {
		line = fmt.Appendf(line, "  (%s in A, %s in B)", a, b)
	} else if d.Change == ExpiryDiffers {
		line = append(line, "  (of its elements)"...)
	}
	for _, detail := range d.Details {
		line = fmt.Appendf(line, "\n  %s", detail)
	}
	if d.MoreDetails > 0 {
		line = fmt.Appendf(line, "\n  and %d more", d.MoreDetails)
	}
	return string(line)
}

// String describes the detail on one line.
func (d Detail) String() string {
	line := fmt.Sprintf("%-15s%s %s", changeText[d.Change], d.Part, display(d.Name))
	switch {
	case d.Change == ValueDiffers, d.Change == ExpiryDiffers:
		return fmt.Sprintf("%s  (%s in A, %s in B)", line, display(d.A), display(d.B))
	case d.A+d.B != "":
		return fmt.Sprintf("%s  (%s)", line, display(d.A+d.B))
	}
	return line
}

func display(text string) string { return escape.Display([]byte(text)) }

func expiryText(expires time.Time) string {
	if expires.IsZero() {
		return diff.ExpiryText(nil)
	}
	return diff.ExpiryText(new(expires.UnixMilli()))
}
