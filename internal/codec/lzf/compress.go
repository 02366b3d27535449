package lzf

import (
	"encoding/binary"
	"math"
	"math/bits"
)

const hashBits = 14

// A Compressor holds the match table, to spare clearing it for each string.
// Its output depends on the input alone. The zero value is ready to use.
type Compressor struct {
	// table holds positions plus the base of the call that saw them, so that
	// those of earlier calls fall below the current base.
	table [1 << hashBits]uint32
	base  uint32
}

// Append appends the compressed form of src to dst. It gives up, and returns
// false, if that takes more than limit bytes.
func (c *Compressor) Append(dst, src []byte, limit int) ([]byte, bool) {
	if uint64(len(src)) > math.MaxInt32 {
		return dst, false
	}
	if c.base == 0 || c.base > math.MaxInt32 {
		*c = Compressor{base: 1}
	}
	base, start := c.base, len(dst)
	c.base += uint32(len(src))
	pending := 0 // where the literals not yet written begin
	for at := 0; at+4 <= len(src) && len(dst)-start <= limit; {
		triple := binary.LittleEndian.Uint32(src[at:]) << 8
		slot := &c.table[triple*2654435761>>(32-hashBits)]
		seen := *slot
		*slot = base + uint32(at)
		from := int(seen - base)
		if seen < base || at-from > maxDistance || binary.LittleEndian.Uint32(src[from:])<<8 != triple {
			at++
			continue
		}
		length := minMatch + commonPrefix(src[from+minMatch:], src[at+minMatch:min(at+maxMatch, len(src))])
		dst = appendMatch(appendLiterals(dst, src[pending:at]), at-from, length)
		at += length
		pending = at
	}
	if len(dst)-start+len(src)-pending <= limit {
		dst = appendLiterals(dst, src[pending:])
		if len(dst)-start <= limit {
			return dst, true
		}
	}
	return dst[:start], false
}

// commonPrefix requires that earlier is at least as long as later.
func commonPrefix(earlier, later []byte) (n int) {
	for ; n+8 <= len(later); n += 8 {
		if diff := binary.LittleEndian.Uint64(earlier[n:]) ^ binary.LittleEndian.Uint64(later[n:]); diff != 0 {
			return n + bits.TrailingZeros64(diff)/8
		}
	}
	for n < len(later) && earlier[n] == later[n] {
		n++
	}
	return n
}

func appendLiterals(dst, literals []byte) []byte {
	for len(literals) > 0 {
		n := min(len(literals), maxLiteral)
		dst = append(append(dst, byte(n-1)), literals[:n]...)
		literals = literals[n:]
	}
	return dst
}

func appendMatch(dst []byte, distance, length int) []byte {
	distance, length = distance-1, length-2
	if length < longMatch {
		return append(dst, byte(length<<5|distance>>8), byte(distance))
	}
	return append(dst, byte(longMatch<<5|distance>>8), byte(length-longMatch), byte(distance))
}
