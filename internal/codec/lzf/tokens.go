package lzf

import "encoding/binary"

// These loops are the portable twins of the assembly, with the same contract.
// Literals and matches alternate unpredictably, so a table gives both the same
// treatment, with no branch between them.

// A token is what a control byte means.
type token struct {
	size uint8
	// The length is length plus the next byte under longMask.
	length, longMask uint8
	// The distance is distance plus the token's last byte, which is that many bits
	// into it. For literals both come out as 0.
	lastByte uint8
	distance uint32
}

var tokens = func() (all [256]token) {
	for control := range all {
		t := token{size: 2, length: uint8(control>>5 + 2), lastByte: 8, distance: uint32(control&0x1F<<8 + 1)}
		if control < maxLiteral {
			t = token{size: uint8(control + 2), length: uint8(control + 1), lastByte: 32}
		} else if control>>5 == longMatch {
			t.size, t.longMask, t.lastByte = 3, 0xFF, 16
		}
		all[control] = t
	}
	return all
}()

// of returns the length and distance of the token that starts with word.
func (t *token) of(word uint32) (length, distance int) {
	return int(t.length) + int(byte(word>>8)&t.longMask), int(t.distance) + int(byte(uint64(word)>>(t.lastByte&63)))
}

func copy16(dst, src []byte) { *(*[16]byte)(dst) = [16]byte(src) }

func decodePortably(dst, src []byte, size int) (read, written int) {
	limit := min(len(src), cap(src)-wideCopy)
	for read < limit && written < size {
		in, out := (*[1 + wideCopy]byte)(src[read:read+1+wideCopy]), (*[wideCopy]byte)(dst[written:written+wideCopy])
		t := &tokens[in[0]]
		length, distance := t.of(binary.LittleEndian.Uint32(in[:]))
		if distance > written {
			break
		}
		// A match overwrites the literals. For literals it copies them onto themselves.
		copy16(out[:], in[1:])
		copy16(out[:], dst[written-distance:written-distance+16])
		if overlaps := uint(distance-1) < uint(length-1); overlaps || length > 16 {
			copy16(out[16:], in[17:])
			if distance > 0 {
				repeat(dst, written, distance, length)
			}
		}
		read, written = read+int(t.size), written+length
	}
	return read, written
}

// repeat copies a match, which may be long or overlap its own output.
func repeat(dst []byte, at, distance, length int) {
	from, end := at-distance, at+length
	if distance >= 16 {
		for ; at < end; at, from = at+16, from+16 {
			copy16(dst[at:], dst[from:])
		}
		return
	}
	for at < end {
		at += copy(dst[at:end], dst[from:at])
	}
}

func measurePortably(src []byte, size int) (read, written int) {
	limit := min(len(src), cap(src)-3)
	for read < limit && uint(written) < uint(size) {
		t := &tokens[src[read]]
		length, distance := t.of(binary.LittleEndian.Uint32(src[read : read+4]))
		if distance > written {
			break
		}
		read, written = read+int(t.size), written+length
	}
	return read, written
}
