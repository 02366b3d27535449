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

// Share returns part as a percentage of whole.
func Share(part, whole uint64) string {
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(max(whole, 1)))
}

// Fit shortens s to a number of columns, counting each character that may be
// wide as two.
func Fit(s string, columns int) string {
	const firstWide, ellipsis = 0x1100, "..."
	cut, used := 0, 0
	for i, r := range s {
		used++
		if r >= firstWide {
			used++
		}
		if used > columns {
			return s[:cut] + ellipsis
		}
		if used <= columns-len(ellipsis) {
			cut = i + utf8.RuneLen(r)
		}
	}
	return s
}
