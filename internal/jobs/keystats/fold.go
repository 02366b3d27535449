package keystats

import (
	"bytes"
	"unicode/utf8"
)

// PrefixOptions say how keys are cut into prefixes.
type PrefixOptions struct {
	// Separators holds the characters that end a segment.
	Separators string
	Depth      int
	// KeepIDs turns off the folding of ids into "*".
	KeepIDs bool
	// MaxPrefixes is how many are tracked at a time.
	MaxPrefixes int
}

// DefaultPrefixes are the options that hold unless the user gives others.
var DefaultPrefixes = PrefixOptions{Separators: ":", Depth: 3, MaxPrefixes: 200_000}

// maxSegment bounds what one key can add to the tree. A longer segment is
// always folded.
const maxSegment = 256

// A pathList holds folded keys until they are added to the tree. Neighbours
// that fold alike share one entry.
type pathList struct {
	text  []byte
	paths []path
}

type path struct {
	end int
	sum Sum
}

func (l *pathList) add(o *PrefixOptions, key []byte, sum *Sum) {
	start := len(l.text)
	l.text = o.appendFolded(l.text, key)
	if n := len(l.paths); n > 0 {
		lastStart := 0
		if n > 1 {
			lastStart = l.paths[n-2].end
		}
		if bytes.Equal(l.text[lastStart:start], l.text[start:]) {
			l.text = l.text[:start]
			l.paths[n-1].sum.Add(sum)
			return
		}
	}
	l.paths = append(l.paths, path{len(l.text), *sum})
}

// cut returns the size of the first segment and of the separator after it,
// which is 0 if there is none.
func (o *PrefixOptions) cut(key []byte) (segment, separator int) {
	if len(o.Separators) == 1 {
		if i := bytes.IndexByte(key, o.Separators[0]); i >= 0 {
			return i, 1
		}
	} else if i := bytes.IndexAny(key, o.Separators); i >= 0 {
		_, size := utf8.DecodeRune(key[i:])
		return i, size
	}
	return len(key), 0
}

// appendFolded appends the first segments of key, with ids folded.
func (o *PrefixOptions) appendFolded(dst, key []byte) []byte {
	for depth := 1; ; depth++ {
		size, separator := o.cut(key)
		if !o.KeepIDs && startsWithUUID(key) { // which may hold separators
			if rest, next := o.cut(key[uuidSize:]); rest == 0 {
				size, separator = uuidSize, next
			}
		}
		dst = o.appendSegment(dst, key[:size])
		if separator == 0 || depth == o.Depth {
			return dst
		}
		dst, key = append(dst, key[size:size+separator]...), key[size+separator:]
	}
}

func (o *PrefixOptions) appendSegment(dst, segment []byte) []byte {
	inner := bytes.TrimSuffix(bytes.TrimPrefix(segment, []byte("{")), []byte("}")) // a hash tag's braces stay
	switch {
	case len(segment) > maxSegment:
		return append(dst, '*')
	case o.KeepIDs || !isID(inner):
		return append(dst, segment...)
	case segment[0] == '{':
		dst = append(dst, '{')
	}
	dst = append(dst, '*')
	if segment[len(segment)-1] == '}' {
		dst = append(dst, '}')
	}
	return dst
}

// isID recognises numbers, UUIDs and hex strings. Short hex needs a digit, so
// that words such as "feed" and "deadbeef" stay.
func isID(segment []byte) bool {
	const shortestHex, alwaysHex = 8, 16
	if len(segment) == uuidSize && startsWithUUID(segment) {
		return true
	}
	if len(segment) > 1 && segment[0] == '-' {
		segment = segment[1:]
	}
	digits := 0
	for _, c := range segment {
		if c-'0' <= 9 {
			digits++
		} else if !isHexLetter(c) {
			return false
		}
	}
	return digits > 0 && (digits == len(segment) || len(segment) >= shortestHex) || len(segment) >= alwaysHex
}

func isHexLetter(c byte) bool { return (c|0x20)-'a' < 6 }

const (
	uuidShape = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx"
	uuidSize  = len(uuidShape)
)

func startsWithUUID(b []byte) bool {
	if len(b) < uuidSize || b[8] != uuidShape[8] {
		return false
	}
	for i, c := range b[:uuidSize] {
		if isHex := c-'0' <= 9 || isHexLetter(c); uuidShape[i] == '-' && c != '-' || uuidShape[i] != '-' && !isHex {
			return false
		}
	}
	return true
}
