package escape

import (
	"encoding/binary"

	"github.com/rdbzl/rdbzl/internal/support/words"
)

const ones, highBits = words.Ones, words.HighBits

// unprintable has the high bit of the first byte outside printable ASCII, and
// perhaps of later ones.
func unprintable(word uint64) uint64 { return ((word - ' '*ones) | (word + ones) | word) & highBits }

// needBackslash has the high bit of each quote and backslash in a word of ASCII.
func needBackslash(word uint64) uint64 {
	return ^((word ^ '"'*ones + 0x7F*ones) & (word ^ '\\'*ones + 0x7F*ones)) & highBits
}

// notPlain has the high bit of the first byte that cannot simply be copied.
func notPlain(word uint64) uint64 { return unprintable(word) | needBackslash(word) }

// escapePrintablePortable copies printable ASCII from the start of src to dst,
// with a backslash before each quote and backslash. dst must have room for
// twice src and escapeSlack. It stops at any other byte, or earlier.
func escapePrintablePortable(dst, src []byte) (read, written int) {
	for ; len(src)-read >= 8; read += 8 {
		word := binary.LittleEndian.Uint64(src[read:])
		if unprintable(word) != 0 {
			return read, written
		}
		out := (*[16]byte)(dst[written:])
		marks := needBackslash(word)
		if marks == 0 {
			binary.LittleEndian.PutUint64(out[:], word)
			written += 8
			continue
		}
		// Each byte moves on by the marks up to its own, and the gaps are
		// backslashes. No store waits for another, and nothing branches.
		places := marks>>7*ones + 0x0706050403020100
		binary.LittleEndian.PutUint64(out[:], '\\'*ones)
		binary.LittleEndian.PutUint64(out[8:], '\\'*ones)
		out[places&15] = byte(word)
		out[places>>8&15] = byte(word >> 8)
		out[places>>16&15] = byte(word >> 16)
		out[places>>24&15] = byte(word >> 24)
		out[places>>32&15] = byte(word >> 32)
		out[places>>40&15] = byte(word >> 40)
		out[places>>48&15] = byte(word >> 48)
		out[places>>56&15] = byte(word >> 56)
		written += int(places>>56) + 1
	}
	// The last bytes are taken in one word that overlaps, where nothing in it moves.
	switch size := len(src); {
	case size >= 8:
		if word := binary.LittleEndian.Uint64(src[size-8:]); notPlain(word) == 0 {
			written += size - read
			binary.LittleEndian.PutUint64(dst[written-8:], word)
			return size, written
		}
	case size >= 4:
		first, last := binary.LittleEndian.Uint32(src), binary.LittleEndian.Uint32(src[size-4:])
		if notPlain(uint64(first)|uint64(last)<<32) == 0 {
			binary.LittleEndian.PutUint32(dst, first)
			binary.LittleEndian.PutUint32(dst[size-4:], last)
			return size, size
		}
	}
	for _, c := range src[read:] {
		if c-' ' >= 0x7F-' ' {
			break
		}
		dst[written] = '\\'
		if c == '"' || c == '\\' {
			written++
		}
		dst[written] = c
		read, written = read+1, written+1
	}
	return read, written
}
