package mask

import (
	"bytes"
	"hash/maphash"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/format"
)

// A masker replaces strings and scores under a secret, one to one.
//
// A string is cut at each colon into segments, and those at punctuation into
// words. So
//
//	user:1742:last_login   becomes   qmzo:3906:xkbr_wuhtp
//
// Each word is enciphered among the words of its shape. The result depends on the
// words before it in its segment, but for ids: "login" comes out differently
// elsewhere, and yet keys that started alike still do. A document, or the end of a
// long string, is instead replaced by noise that is derived from the whole string.
type masker struct {
	keyring
	keep map[string]bool

	// digits and shape are the characters of one word, and their classes.
	digits []digit
	shape  []class
	noise  [4096]byte
	// recent remembers short segments, since most keys and fields repeat some.
	recent []remembered
	seed   maphash.Seed
	// scores does the same for the bits of a score. Its zero entries are never used.
	scores [1 << 12]struct{ plain, masked uint64 }
}

type remembered struct {
	size          uint8
	plain, masked [23]byte
}

// newMasker returns a masker that leaves the given words as they are.
func newMasker(keys derivedKeys, keep []string) *masker {
	m := &masker{keyring: newKeyring(keys), keep: map[string]bool{}, recent: make([]remembered, 1<<13), seed: maphash.MakeSeed()}
	for _, phrase := range keep {
		for _, word := range bytes.FieldsFunc([]byte(phrase), func(r rune) bool { return r < utf8.RuneSelf && classes[r] == punctuation }) {
			m.keep[string(word)] = true
		}
	}
	return m
}

// A class is a range of characters that are replaced by each other.
type class uint8

const (
	punctuation class = iota // which stays, as does white space
	number
	lower
	upper
	lowerHex
	upperHex
	twoBytes
	threeBytes
	fourBytes
	control
)

const (
	firstSurrogate = 0xD800
	surrogates     = 0x800
)

var ranges = [...]struct{ first, size uint32 }{
	punctuation: {0, 0}, number: {'0', 10}, lower: {'a', 26}, upper: {'A', 26}, lowerHex: {'a', 6}, upperHex: {'A', 6},
	twoBytes: {0x80, 0x800 - 0x80}, threeBytes: {0x800, 0x10000 - 0x800 - surrogates}, fourBytes: {0x10000, 0x100000},
}

// classes gives the class of the character that starts with a byte.
var classes = func() (table [256]class) {
	for i := range table {
		switch c := byte(i); {
		case c-'0' < 10:
			table[i] = number
		case c-'a' < 26:
			table[i] = lower
		case c-'A' < 26:
			table[i] = upper
		case c >= 0xF0:
			table[i] = fourBytes
		case c >= 0xE0:
			table[i] = threeBytes
		case c >= utf8.RuneSelf:
			table[i] = twoBytes
		case c < ' ' && c != '\t' && c != '\n' && c != '\r', c == 0x7F:
			table[i] = control
		}
	}
	return table
}()

func isBinary(text []byte) bool {
	for _, c := range text {
		if classes[c] == control {
			return true
		}
	}
	return !utf8.Valid(text)
}

// isHex also takes in numbers, and the groups of a UUID.
func isHex(word []byte) bool {
	return !slices.ContainsFunc(word, func(c byte) bool { return !hexDigits[c] })
}

// hexDigits is a table, since a processor cannot predict whether a digit or a
// letter comes next.
var hexDigits = func() (table [256]bool) {
	for _, c := range "0123456789abcdefABCDEF" {
		table[c] = true
	}
	return table
}()

// nextWord returns where the first word of text starts and ends.
func nextWord(text []byte) (start, end int) {
	for start < len(text) && classes[text[start]] == punctuation {
		start++
	}
	for end = start; end < len(text) && classes[text[end]] != punctuation; {
		end++
	}
	return start, end
}

// Append appends the masked form of v, which has the same length.
func (m *masker) Append(dst []byte, v format.Value) []byte {
	start := len(dst)
	dst = v.AppendTo(dst)
	text := dst[start:]
	if len(text) > 1 && text[0] == '-' && isBanded(text[1:]) {
		n, _ := strconv.ParseUint(string(text[1:]), 10, 64)
		return strconv.AppendUint(dst[:start+1], m.integer(negativeTweak, n, negativeBands), 10)
	}
	head := m.headSize(text)
	if head < len(text) {
		m.overwrite(text, head)
	}
	for segment := range bytes.SplitSeq(text[:head], []byte(":")) {
		m.segment(segment)
	}
	return dst
}

func isBanded(word []byte) bool {
	for _, c := range word {
		if classes[c] != number {
			return false
		}
	}
	return len(word) <= longestBanded && (word[0] != '0' || len(word) == 1)
}

// documentStarts tell JSON from a key such as "{user1}:cart" or "[prod]:cart".
var documentStarts = []string{`{"`, `[{`, `["`}

// headSize returns how much of text is enciphered. The rest has so many
// characters to replace that two strings never get the same noise.
func (m *masker) headSize(text []byte) int {
	const (
		longestHead = 256
		leastNoise  = 40
	)
	var head int
	switch {
	case len(text) < leastNoise:
		return len(text)
	case slices.Contains(documentStarts, string(text[:2])):
	case len(text) > longestHead:
		head = bytes.LastIndexByte(text[:longestHead], ':') + 1
	default:
		return len(text)
	}
	replaced := 0
	for rest := text[head:]; len(rest) > 0 && replaced < leastNoise; {
		start, end := nextWord(rest)
		if !m.keep[string(rest[start:end])] {
			replaced += end - start
		}
		rest = rest[end:]
	}
	if replaced < leastNoise {
		return len(text)
	}
	return head
}

// segment masks the text between two colons, in place.
func (m *masker) segment(text []byte) {
	if len(text) == 0 || len(text) > len(remembered{}.plain) || isBanded(text) { // ids would crowd out the names
		m.newSegment(text)
		return
	}
	r := &m.recent[maphash.Bytes(m.seed, text)%uint64(len(m.recent))]
	if bytes.Equal(r.plain[:r.size], text) {
		copy(text, r.masked[:])
		return
	}
	r.size = uint8(copy(r.plain[:], text))
	m.newSegment(text)
	copy(r.masked[:], text)
}

func (m *masker) newSegment(text []byte) {
	if isBinary(text) {
		m.binary(text)
		return
	}
	var t tweak
	for len(text) > 0 {
		start, end := nextWord(text)
		word := text[start:end]
		if bytes.ContainsAny(text[:start], "{}") { // keys with one hash tag stay in one slot
			t = tweak{}
		} else if start > 0 {
			t = m.absorb(t, text[:start])
		}
		next := t
		if end < len(text) && !isHex(word) {
			next = m.absorb(t, word)
		}
		m.word(t, word)
		t, text = next, text[end:]
	}
}

// binary masks a segment that is no text as a whole, so that no byte of it stays.
func (m *masker) binary(text []byte) {
	for again := true; again; again = !isBinary(text) {
		m.digits = m.digits[:0]
		for _, c := range text {
			m.digits = append(m.digits, digit{uint32(c - ':' - 1), 255}) // every byte but the colon
		}
		m.substituteDigits(m.mix(tweak{}, uint64(len(text)), forText|1), m.digits)
		for i, d := range m.digits {
			text[i] = byte(d.value) + ':' + 1
		}
	}
}

// word masks a word in place. Numbers stay numbers and hex stays hex, and no
// other word becomes either, since ids are told from names that way.
func (m *masker) word(t tweak, word []byte) {
	switch {
	case len(word) == 0 || m.keep[string(word)]:
		return
	case isBanded(word):
		n, _ := strconv.ParseUint(string(word), 10, 64)
		strconv.AppendUint(word[:0], m.integer(t, n, positiveBands), 10)
		return
	}
	hex := isHex(word)
	for again := true; again; again = isHex(word) != hex || isBanded(word) || m.keep[string(word)] {
		m.encipher(t, word, hex)
	}
}

// encipher replaces each character of a word by one of its class.
func (m *masker) encipher(t tweak, word []byte, hex bool) {
	digits, shape, shapeSum := m.digits[:0], m.shape[:0], uint64(len(word))
	for _, r := range string(word) {
		c := classOf(r, hex)
		digits, shape, shapeSum = append(digits, digitOf(r, c)), append(shape, c), shapeSum*11+uint64(c)
	}
	m.digits, m.shape = digits, shape
	m.substituteDigits(m.mix(t, shapeSum, forText|2), digits)
	for i, d := range digits {
		word = word[utf8.EncodeRune(word, runeOf(d.value, shape[i])):]
	}
}

func classOf(r rune, hex bool) class {
	switch {
	case r >= utf8.RuneSelf:
		return twoBytes + class(utf8.RuneLen(r)-2)
	case hex:
		return inHex[classes[r]]
	}
	return classes[r]
}

var inHex = [...]class{number: number, lower: lowerHex, upper: upperHex}

func digitOf(r rune, c class) digit {
	if c == threeBytes && r >= firstSurrogate {
		r -= surrogates
	}
	return digit{uint32(r) - ranges[c].first, ranges[c].size}
}

func runeOf(value uint32, c class) rune {
	r := rune(value + ranges[c].first)
	if c == threeBytes && r >= firstSurrogate {
		r += surrogates
	}
	return r
}

// overwrite replaces text from an offset on by noise of the same classes.
func (m *masker) overwrite(text []byte, from int) {
	stream, rest := m.noiseFor(text), text[from:]
	if isBinary(rest) {
		clear(rest)
		stream.XORKeyStream(rest, rest)
		return
	}
	var noise []byte
	for len(rest) > 0 {
		start, end := 0, len(rest)
		if len(m.keep) > 0 {
			start, end = nextWord(rest)
		}
		part := rest[start:end]
		if len(m.keep) > 0 && m.keep[string(part)] {
			part = nil
		}
		for len(part) > 0 {
			if len(noise) < utf8.UTFMax {
				noise = m.noise[:min(len(m.noise), len(rest)+utf8.UTFMax)]
				clear(noise)
				stream.XORKeyStream(noise, noise)
			}
			used := overwriteSome(part, noise)
			part, noise = part[used:], noise[used:]
		}
		rest = rest[end:]
	}
}

// overwriteSome uses a byte of noise for each byte of text, and returns how far it got.
func overwriteSome(text, noise []byte) (used int) {
	for used < len(text) && used+utf8.UTFMax <= len(noise) {
		switch c := classes[text[used]]; c {
		case punctuation:
			used++
		case number, lower, upper:
			text[used] = byte(ranges[c].first + uint32(noise[used])*ranges[c].size>>8)
			used++
		default:
			value := (uint32(noise[used])<<8 | uint32(noise[used+1])) % ranges[c].size
			used += utf8.EncodeRune(text[used:], runeOf(value, c))
		}
	}
	return used
}
