package console

import (
	"fmt"
	"strconv"
	"unicode/utf8"
)

// Bytes returns a size for people, in powers of 1024.
func Bytes(n uint64) string {
	if n < 1024 {
		return fmt.Sprintf("%d B", n)
	}
	size, unit := float64(n)/1024, 0
	for ; size >= 1023.95; unit++ {
		size /= 1024
	}
	return fmt.Sprintf("%.1f %ciB", size, "KMGTPE"[unit])
}

// Count returns n with its thousands set apart.
func Count(n uint64) string {
	digits := strconv.FormatUint(n, 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// BytesChange is Bytes for a change, with its sign.
func BytesChange(n int64) string { return signed(n, Bytes) }

// CountChange is Count for a change, with its sign.
func CountChange(n int64) string { return signed(n, Count) }

func signed(n int64, show func(uint64) string) string {
	switch {
	case n > 0:
		return "+" + show(uint64(n))
	case n < 0:
		return "-" + show(-uint64(n))
	}
	return show(0)
}

// Share returns part as a percentage of whole.
func Share(part, whole uint64) string {
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(max(whole, 1)))
}

const ellipsis = "..."

// runeWidth counts each character that may be wide as two columns.
func runeWidth(r rune) int {
	const firstWide = 0x1100
	if r >= firstWide {
		return 2
	}
	return 1
}

// Width returns the most columns that s may take.
func Width(s string) (columns int) {
	for _, r := range s {
		columns += runeWidth(r)
	}
	return columns
}

// Fit shortens s to a number of columns by cutting its end.
func Fit(s string, columns int) string {
	cut, used := 0, 0
	for i, r := range s {
		used += runeWidth(r)
		if used > columns {
			return s[:cut] + ellipsis
		}
		if used <= columns-len(ellipsis) {
			cut = i + utf8.RuneLen(r)
		}
	}
	return s
}

// FitMiddle is like Fit but cuts the middle, since keys often differ only in
// their ends.
func FitMiddle(s string, columns int) string {
	if Width(s) <= columns {
		return s
	}
	start, used := len(s), 0
	for {
		r, size := utf8.DecodeLastRuneInString(s[:start])
		if used+runeWidth(r) > (columns-len(ellipsis))/2 {
			return Fit(s[:start], columns-used) + s[start:]
		}
		start, used = start-size, used+runeWidth(r)
	}
}
