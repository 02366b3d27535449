package container

import (
	"bytes"
	"fmt"
	"slices"
	"unicode"
	"unicode/utf8"
)

// IsUTF8 reports whether a sample may be a piece of UTF-8 text. Its first and
// last characters may be cut.
func IsUTF8(sample []byte) bool {
	for cut := 1; cut < utf8.UTFMax && len(sample) > 0 && !utf8.RuneStart(sample[0]); cut++ {
		sample = sample[1:]
	}
	return startsUTF8(sample)
}

// startsUTF8 allows for a last character that is cut.
func startsUTF8(sample []byte) bool {
	for len(sample) > 0 {
		c, size := utf8.DecodeRune(sample)
		if c == utf8.RuneError && size == 1 {
			return !utf8.FullRune(sample) && len(sample) < utf8.UTFMax && utf8.RuneStart(sample[0])
		}
		sample = sample[size:]
	}
	return true
}

// isControl reports whether b is a control character that messages do not hold.
func isControl(b byte) bool { return b < ' ' && (b < '\a' || b > '\r') && b != '\x1b' }

// IsText reports whether data could be what a program printed.
func IsText(data []byte) bool { return !slices.ContainsFunc(data, isControl) && startsUTF8(data) }

// excerpt quotes the start of text.
func excerpt(text []byte) string {
	line, _, _ := bytes.Cut(bytes.TrimLeftFunc(text, unicode.IsSpace), []byte("\n"))
	return fmt.Sprintf("%.40q", bytes.TrimSpace(line))
}
