package salvage

import (
	"bytes"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

const (
	prefixSize = 3
	// habit is how many keys of one kind make that kind usual in a file.
	habit = 8
)

// A prefix is the first bytes of a key's name.
type prefix [prefixSize]byte

// A look is what the style takes from one key. It is zero for other records.
type look struct {
	prefix                 prefix
	size                   int
	text, expires, evicted bool
}

func lookOf(r *format.Record) look {
	l := look{size: len(r.Key), text: isText(r.Key), expires: r.HasExpiry, evicted: r.HasIdle || r.HasFrequency}
	copy(l.prefix[:], r.Key)
	return l
}

// A style is what the keys before have looked like. Bytes that parse as a key
// by chance rarely look the same.
type style struct {
	// expires has each prefix, and whether any key with it had an expiry.
	expires map[prefix]bool
	longest int
	// textNames and binaryNames count the keys of each kind.
	textNames, binaryNames int
	// binarySizes marks the sizes of the short binary names.
	binarySizes [wire.Length14]bool
	// evicted says that keys carry an idle time or a frequency.
	evicted bool
}

func (s *style) learn(l look) {
	const mostPrefixes = 1 << 16 // more would make noise look familiar
	if l.size == 0 {
		return
	}
	s.longest, s.evicted = max(s.longest, l.size), s.evicted || l.evicted
	if l.text {
		s.textNames++
	} else {
		s.binaryNames++
		if l.size < len(s.binarySizes) {
			s.binarySizes[l.size] = true
		}
	}
	if s.expires == nil {
		s.expires = map[prefix]bool{}
	}
	if expires, known := s.expires[l.prefix]; l.size >= prefixSize && (known && !expires && l.expires || !known && len(s.expires) < mostPrefixes) {
		s.expires[l.prefix] = l.expires
	}
}

// isFamiliar reports whether an earlier key's name starts like this one.
func (s *style) isFamiliar(name []byte) bool {
	if len(name) < prefixSize {
		return false
	}
	_, known := s.expires[prefix(name)]
	return known
}

// isUsualSize reports whether the file has many binary names, some of this size.
// Hashes and ids have no prefix in common, so that is all that they show.
func (s *style) isUsualSize(size int) bool {
	return s.binaryNames >= habit && size > prefixSize && size < len(s.binarySizes) && s.binarySizes[size]
}

// lacksExpiry reports whether r has no expiry although keys with its prefix have one.
func (s *style) lacksExpiry(r *format.Record) bool {
	return !r.HasExpiry && len(r.Key) >= prefixSize && s.expires[prefix(r.Key)]
}

// isName reports whether noise is unlikely to have made name. A number is
// stored in binary, so any noise can be one.
func (s *style) isName(name []byte) bool {
	return len(name) >= prefixSize && isText(name) && len(bytes.TrimLeft(name, "-0123456789")) > 0 || s.isFamiliar(name)
}

// fits reports whether name could be one of this file's.
func (s *style) fits(name []byte) bool {
	return len(name) > 0 && !s.isOverlong(name) && (isText(name) || s.isFamiliar(name) || s.binaryNames >= habit || s.textNames < habit)
}

// isOverlong reports whether name looks like other records that a false length
// has swallowed.
func (s *style) isOverlong(name []byte) bool {
	const usualLongest = 32
	return len(name) > max(2*s.longest, usualLongest) && s.longest > 0 && !isText(name)
}

func isText(b []byte) bool {
	for _, c := range b {
		if c < ' ' && c != '\t' && c != '\n' && c != '\r' {
			return false
		}
	}
	return utf8.Valid(b)
}

// isPacked reports whether a value in this encoding has so much structure that
// other bytes do not pass for one by chance.
func isPacked(encoding format.Encoding) bool {
	switch encoding {
	case format.EncodingListZiplist, format.EncodingListQuicklist, format.EncodingSetIntset, format.EncodingSetListpack,
		format.EncodingZSetZiplist, format.EncodingZSetListpack, format.EncodingHashZiplist, format.EncodingHashListpack,
		format.EncodingHashListpackExpiry, format.EncodingHashZipmap, format.EncodingListQuicklist2:
		return true
	}
	return false
}
