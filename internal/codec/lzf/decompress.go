// Package lzf compresses and decompresses the LZF strings of RDB files.
//
// The data is a run of tokens:
//
//	000LLLLL bytes               L+1 literal bytes
//	LLLDDDDD DDDDDDDD            L+2 bytes from D+1 back, for L from 1 to 6
//	111DDDDD LLLLLLLL DDDDDDDD   L+9 bytes from D+1 back
//
// A match may overlap its own output, which repeats it.
package lzf

import "slices"

const (
	maxLiteral  = 32
	minMatch    = 3
	longMatch   = 7 // the length field that announces a further byte
	maxMatch    = 2 + longMatch + 255
	maxDistance = 1 << 13

	// wideCopy is how many bytes one copy may move, whatever a token needs.
	wideCopy = 32
	// slack is the room after the output that wide copies may scribble on.
	slack = maxMatch + wideCopy
)

// Decompress decodes src, which must give exactly size bytes, into buf or a
// larger buffer. It reports whether src is valid. It may read src, and
// overwrite buf, up to their capacities.
func Decompress(buf, src []byte, size int) ([]byte, bool) {
	buf = slices.Grow(buf[:0], size+slack)[:size+slack]
	read, written := decodeFast(buf, src, size)
	return buf[:size], decodeRest(buf, src, size, read, written)
}

// DecompressPortable is [Decompress] without assembly.
func DecompressPortable(buf, src []byte, size int) ([]byte, bool) {
	buf = slices.Grow(buf[:0], size+slack)[:size+slack]
	read, written := decodePortably(buf, src, size)
	return buf[:size], decodeRest(buf, src, size, read, written)
}

// decodeRest takes the tokens that the fast loop has left, and gives the verdict.
func decodeRest(dst, src []byte, size, read, written int) bool {
	for read < len(src) && written < size {
		control := int(src[read])
		read++
		if control < maxLiteral {
			copy(dst[written:], src[read:min(read+control+1, len(src))])
			read, written = read+control+1, written+control+1
			continue
		}
		length := control>>5 + 2
		if control>>5 == longMatch && read < len(src) {
			length += int(src[read])
			read++
		}
		if read == len(src) {
			return false
		}
		distance := (control&0x1F)<<8 + int(src[read]) + 1
		if distance > written {
			return false
		}
		repeat(dst, written, distance, length)
		read, written = read+1, written+length
	}
	return read == len(src) && written == size
}

// Valid reports whether [Decompress] would succeed, without its output.
func Valid(src []byte, size int) bool {
	read, written := measureFast(src, size)
	return measureRest(src, size, read, written)
}

// ValidPortable is [Valid] without assembly.
func ValidPortable(src []byte, size int) bool {
	read, written := measurePortably(src, size)
	return measureRest(src, size, read, written)
}

func measureRest(src []byte, size, read, written int) bool {
	for read < len(src) && written < size && written >= 0 {
		control := int(src[read])
		if control < maxLiteral {
			read, written = read+control+2, written+control+1
			continue
		}
		length := control>>5 + 2
		read++
		if control>>5 == longMatch && read < len(src) {
			length += int(src[read])
			read++
		}
		if read == len(src) || (control&0x1F)<<8+int(src[read]) >= written {
			return false
		}
		read, written = read+1, written+length
	}
	return read == len(src) && written == size
}
