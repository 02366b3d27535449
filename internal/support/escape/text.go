// Package escape turns users' bytes into text that stays text: in JSON, in a CSV
// cell and on a terminal.
package escape

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Base64Prefix starts a string that stands for other bytes.
const Base64Prefix = "base64:"

// NeedsBase64 reports whether b cannot stand for itself.
func NeedsBase64(b []byte) bool { return hasPrefix(b) || !utf8.Valid(b) }

func hasPrefix(b []byte) bool {
	return len(b) >= len(Base64Prefix) && string(b[:len(Base64Prefix)]) == Base64Prefix
}

// AppendBase64 appends the prefix and b in Base64.
func AppendBase64(dst, b []byte) []byte {
	return base64.StdEncoding.AppendEncode(append(dst, Base64Prefix...), b)
}

// Append appends b as it is, or in Base64 if it needs that.
func Append(dst, b []byte) []byte {
	if NeedsBase64(b) {
		return AppendBase64(dst, b)
	}
	return append(dst, b...)
}

// String is like Append, for a string.
func String(b []byte) string { return string(Append(nil, b)) }

// Decode is the reverse of Append. It works in place.
func Decode(s []byte) ([]byte, error) {
	if !hasPrefix(s) {
		return s, nil
	}
	decoded, err := base64.StdEncoding.Strict().AppendDecode(s[:0], s[len(Base64Prefix):])
	if err != nil {
		return nil, fmt.Errorf("a string that starts with %q must go on in padded Base64; encode text that itself starts that way", Base64Prefix)
	}
	return decoded, nil
}

// AppendCSV appends b as a cell by RFC 4180, so that no spreadsheet takes it
// for a formula.
func AppendCSV(dst, b []byte) []byte {
	var classes byte
	for _, c := range b {
		classes |= csvClass[c]
	}
	if hasPrefix(b) || classes&nonASCII != 0 && !utf8.Valid(b) {
		return AppendBase64(dst, b)
	}
	quoted := classes&needsQuotes != 0
	if quoted {
		dst = append(dst, '"')
	}
	if len(b) > 0 && csvClass[b[0]]&startsFormula != 0 {
		dst = append(dst, '\'')
	}
	if !quoted {
		return append(dst, b...)
	}
	for part := range bytes.SplitAfterSeq(b, []byte{'"'}) {
		dst = append(dst, part...)
		if bytes.HasSuffix(part, []byte{'"'}) {
			dst = append(dst, '"')
		}
	}
	return append(dst, '"')
}

const (
	nonASCII = 1 << iota
	needsQuotes
	startsFormula
)

var csvClass = func() (classes [256]byte) {
	for c := utf8.RuneSelf; c < len(classes); c++ {
		classes[c] = nonASCII
	}
	for _, c := range ",\"\r\n" {
		classes[c] |= needsQuotes
	}
	for _, c := range "=+-@'\t\r" {
		classes[c] |= startsFormula
	}
	return classes
}()

// Display returns b for people to read: as it is if that is unambiguous, else
// quoted with all that does not print escaped.
func Display(b []byte) string {
	s := string(b)
	if s == "" || s[0] == '"' || strings.TrimSpace(s) != s || !utf8.ValidString(s) || strings.ContainsFunc(s, doesNotPrint) {
		return strconv.Quote(s)
	}
	return s
}

func doesNotPrint(r rune) bool { return !unicode.IsPrint(r) }

// Defuse escapes all in s that could steer a terminal, but for line ends.
func Defuse(s string) string {
	var safe strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == '\n' || strings.HasPrefix(s, "\r\n") || unicode.IsPrint(r) && (r != utf8.RuneError || size > 1) {
			safe.WriteString(s[:size])
		} else {
			quoted := strconv.QuoteToASCII(s[:size])
			safe.WriteString(quoted[1 : len(quoted)-1])
		}
		s = s[size:]
	}
	return safe.String()
}
