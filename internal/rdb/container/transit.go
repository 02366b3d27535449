package container

import (
	"bytes"
	"encoding/binary"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// Alterations are what a terminal, an editor or a transfer in text mode has
// done to a snapshot, as far as its first bytes prove it.
type Alterations struct {
	// UTF16 is the byte order, if the file was written as UTF-16.
	UTF16 binary.ByteOrder
	// CodePage is set if the file was read as text in it and written as Unicode.
	CodePage *CodePage
	// Lossy says that bytes which are not text were lost. Replacement is what
	// stands in their place, if anything does.
	Lossy       bool
	Replacement string
	// TextBefore is what precedes the snapshot or its wrapper.
	TextBefore []byte
	// CarriageReturns is how many were put before each line feed.
	CarriageReturns int
}

const (
	byteOrderMark = "\uFEFF"
	replacement   = "\uFFFD"
	// sampleSize is how much of a snapshot is searched for evidence.
	sampleSize = 4096
)

// Examine finds the alterations of the file that starts with head, which is
// IdentifyBytes long if the file is.
func Examine(head []byte) Alterations {
	a := Alterations{UTF16: utf16Order(head)}
	if a.UTF16 != nil {
		var text bytes.Buffer
		_ = a.Narrow(&text, bytes.NewReader(head)) // memory does not fail
		head = text.Bytes()
	}
	start, found := findStart(head)
	if !found {
		return Alterations{}
	}
	sample := head[start:min(start+sampleSize, len(head))]
	a.TextBefore = head[:start]
	if startsUTF8(sample) {
		a.examineText(sample)
	}
	a.CarriageReturns = addedReturns(sample)
	return a
}

// wrapperStarts are the first bytes of gzip, Zstandard, LZ4 and VCS.
var wrapperStarts = []string{gzipMagic + "\x08", "\x28\xb5\x2f\xfd", "\x04\x22\x4d\x18", "\x02\x21\x4c\x18", envelopeMagic + "\x01"}

// firstOpcodes are those that servers write after the header: an aux field, a
// database or the end mark.
var firstOpcodes = []string{"\xfa", "\xfe", "\xff"}

var header = regexp.MustCompile(`^(?:REDIS\d{4}|VALKEY\d{3})`)

// startsAs reports whether data starts with one of the raw strings, in the form
// that convert gives it.
func startsAs(data []byte, raw []string, convert func(string) string) bool {
	return slices.ContainsFunc(raw, func(one string) bool { return bytes.HasPrefix(data, []byte(convert(one))) })
}

// startsInAnyForm is startsAs for the raw strings as they are, and after any
// conversion to Unicode.
func startsInAnyForm(data []byte, raw []string) bool {
	return startsAs(data, raw, strings.Clone) || startsAs(data, raw, func(s string) string { return string([]rune(s)) }) ||
		slices.ContainsFunc(codePages, func(p *CodePage) bool { return startsAs(data, raw, p.widen) })
}

// findStart returns where a snapshot or a wrapper starts, if only text precedes it.
func findStart(head []byte) (int, bool) {
	// Commands may hold snapshots as values, and replication framing is no accident.
	if bytes.HasPrefix(head, []byte("*")) && IsCommands(head) || preamble.Match(head[:min(len(head), sampleSize)]) {
		return 0, true
	}
	for at, b := range head {
		rest := head[at:]
		if (b == 'R' || b == 'V') && header.Match(rest[:min(len(rest), wire.HeaderSize)]) {
			// A message may quote a header, but goes on with text.
			records := rest[wire.HeaderSize:]
			if len(records) == 0 || at == 0 || isControl(records[0]) || records[0] >= 0xF0 || startsInAnyForm(records, firstOpcodes) || firstAux.Match(records[:min(len(records), 16)]) {
				return at, true
			}
		}
		if slices.ContainsFunc(wrapperStarts, func(start string) bool { return start[0] == b }) && startsInAnyForm(rest, wrapperStarts) {
			return at, true
		}
		if isControl(b) {
			break
		}
	}
	return 0, false
}

// firstAux matches the first record of a server whose opcode was lost.
var firstAux = regexp.MustCompile(`^[?z]?(?:\tredis|\r*\nvalkey)-ver`)

// examineText finds out how a sample came to be UTF-8, which no server's file is.
func (a *Alterations) examineText(sample []byte) {
	starts := wrapperStarts
	if header.Match(sample) {
		sample, starts = sample[wire.HeaderSize:], firstOpcodes
		if first, _ := utf8.DecodeRune(sample); first < utf8.RuneSelf && first != '?' && !firstAux.Match(sample) {
			return // the first record may be a key, and U+FFFD part of it
		}
	} else if IsCommands(sample) || preamble.Match(sample) { // what is framed is examined in its turn
		return
	}
	isASCII := !bytes.ContainsFunc(sample, func(c rune) bool { return c >= utf8.RuneSelf })
	switch {
	case isASCII && bytes.HasPrefix(sample, []byte("?")):
		a.Lossy, a.Replacement = true, "?"
	case isASCII:
		a.Lossy = firstAux.Match(sample)
	case bytes.Contains(sample, []byte(replacement)):
		a.Lossy, a.Replacement = true, replacement
	}
	if i := slices.IndexFunc(codePages, func(p *CodePage) bool { return startsAs(sample, starts, p.widen) && p.covers(sample) }); i >= 0 && !isASCII {
		a.CodePage = codePages[i]
	}
	a.Lossy = a.Lossy || a.CodePage == nil && firstAux.Match(sample)
}

// knownLineFeed matches carriage returns before a line feed that every server
// writes without one: the length, 10, that follows the opcode of an aux field.
// In an AOF it matches those beyond the one that ends the first line.
var knownLineFeed = regexp.MustCompile(`(?:[[:^ascii:]]|\?)(\r+)\n(?:redis-bits|valkey-ver)|^\*\d+\r(\r+)\n`)

func addedReturns(sample []byte) int {
	lineFeed := bytes.IndexByte(sample, '\n') // only the first, since values may hold such text
	match := knownLineFeed.FindSubmatch(sample[:min(lineFeed+len("\nredis-bits"), len(sample))])
	if match == nil {
		return 0
	}
	return len(match[1]) + len(match[2])
}
