package lzf

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

const (
	// maxInput keeps positions and steps within 32 bits.
	maxInput = math.MaxInt32 / 16 * 15
	hashBits = 13
	// After each 1<<skipShift bytes with no match, the search takes longer steps.
	skipShift = 5
	// sequenceSize is the room for a token of literals and a word with a match.
	sequenceSize = 1 + maxLiteral + 4
)

// A Compressor holds the match table, to spare clearing it for each string.
// Its output depends on the input alone. The zero value is ready to use.
type Compressor struct {
	// table holds positions plus the base of the call that saw them. Bases lie so
	// far apart that the positions of earlier calls are out of reach.
	table [1 << hashBits]uint32
	base  uint32
}

// Append appends the compressed form of src to dst. It gives up, and returns
// false, if that takes more than limit bytes.
func (c *Compressor) Append(dst, src []byte, limit int) ([]byte, bool) {
	if len(src) > maxInput {
		return dst, false
	}
	if c.base == 0 || c.base > math.MaxInt32 {
		*c = Compressor{base: maxDistance + 1}
	}
	base, start := c.base, len(dst)
	c.base += uint32(len(src)) + maxDistance
	dst, pending := c.appendMatches(dst, src, base, start+min(limit, math.MaxInt-start))
	if len(dst)-start+len(src)-pending <= limit {
		dst = appendLiterals(dst, src[pending:])
		if len(dst)-start <= limit {
			return dst, true
		}
	}
	return dst[:start], false
}

// appendMatches appends all up to the last match, and returns where that ends
// in src. It stops early once dst is longer than most.
//
// Matches have at least four bytes. One of three seldom saves anything, since it
// also splits a run of literals.
func (c *Compressor) appendMatches(dst, src []byte, base uint32, most int) (_ []byte, pending int) {
	for at := 0; at+8 <= len(src); {
		word := binary.LittleEndian.Uint64(src[at : at+8])
		slot := &c.table[uint32(word)*2654435761>>(32-hashBits)]
		far := base + uint32(at) - *slot
		*slot = base + uint32(at)
		distance, difference := int(far), uint64(1)
		if far <= maxDistance {
			difference = word ^ binary.LittleEndian.Uint64(src[at-distance:at-distance+8])
		}
		if uint32(difference) != 0 {
			at += 1 + (at-pending)>>skipShift
			continue
		}
		length := bits.TrailingZeros64(difference) / 8
		if difference == 0 {
			length += commonPrefix(src[at-distance+8:], src[at+8:at+min(maxMatch, len(src)-at)])
		}
		count := at - pending
		if len(dst)+count > most {
			break
		}
		if count > maxLiteral || len(src)-pending < maxLiteral || cap(dst)-len(dst) < sequenceSize {
			dst, count = slices.Grow(appendLiterals(dst, src[pending:at]), sequenceSize), 0
		}
		out := (*[sequenceSize]byte)(dst[len(dst) : len(dst)+sequenceSize])
		if len(src)-pending >= maxLiteral { // which is seldom false, unlike count > 0
			literals := (*[maxLiteral]byte)(src[pending : pending+maxLiteral])
			out[0] = byte(count - 1)
			copy16(out[1:], literals[:])
			copy16(out[17:], literals[16:])
		}
		used := count + min(count, 1)
		match, size := matchToken(distance-1, length-2)
		binary.LittleEndian.PutUint32(out[used:], match)
		dst = dst[:len(dst)+used+size]
		at += length
		pending = at
	}
	return dst, pending
}

// matchToken returns the bytes of a token, the first lowest, from its two fields.
func matchToken(distance, length int) (token uint32, size int) {
	token, size = uint32(length<<5|distance>>8|distance&0xFF<<8), 2
	long := uint32(longMatch<<5 | distance>>8 | (length-longMatch)<<8 | distance&0xFF<<16)
	if length >= longMatch {
		token, size = long, 3
	}
	return token, size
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
