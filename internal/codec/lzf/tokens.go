package lzf

// These loops are the portable twins of the assembly, with the same contract.
// Literals and matches alternate unpredictably, so tables give both the same
// treatment, with no branch between them.

// A tokenTable says what each control byte means.
type tokenTable struct {
	size, isMatch [256]uint8
	// The length is length plus the next byte under longMask.
	length, longMask [256]uint8
	// The distance is distance plus the token's byte at lowByte. For literals that
	// is the control byte, and the two cancel out.
	lowByte  [256]uint8
	distance [256]int16
}

var tokens = func() *tokenTable {
	t := new(tokenTable)
	for c := range maxLiteral {
		t.size[c], t.length[c], t.distance[c] = uint8(c+2), uint8(c+1), int16(-c)
	}
	for c := maxLiteral; c < len(t.size); c++ {
		t.size[c], t.isMatch[c], t.length[c], t.lowByte[c], t.distance[c] = 2, 1, uint8(c>>5+2), 1, int16(c&0x1F<<8+1)
		if c>>5 == longMatch {
			t.size[c], t.longMask[c], t.lowByte[c] = 3, 0xFF, 2
		}
	}
	return t
}()

// of returns the length and distance of the token that starts with these bytes.
func (t *tokenTable) of(token *[4]byte) (length, distance int) {
	c := token[0]
	return int(t.length[c]) + int(token[1]&t.longMask[c]), int(t.distance[c]) + int(token[t.lowByte[c]&3])
}

func copy16(dst, src []byte) { *(*[16]byte)(dst) = [16]byte(src) }

func decodePortably(dst, src []byte, size int) (read, written int) {
	limit := min(len(src), cap(src)-wideCopy)
	for {
		read, written = decodeShort(dst[:size:size+wideCopy], src[:max(limit, 0)], read, written)
		if read >= limit || written >= size {
			return read, written
		}
		length, distance := tokens.of((*[4]byte)(src[read : read+4]))
		if distance > written {
			return read, written
		}
		repeat(dst, written, distance, length)
		read, written = read+int(tokens.size[src[read]]), written+length
	}
}

// decodeShort takes tokens up to a match that one wide copy cannot do. It makes no
// call, so that its state stays in registers.
//
//go:noinline
func decodeShort(dst, src []byte, read, written int) (int, int) {
	t := tokens
	for read < len(src) && written < len(dst) {
		in := (*[1 + wideCopy]byte)(src[read : read+1+wideCopy])
		length, distance := t.of((*[4]byte)(in[:]))
		// A literal's distance wraps around here, so that it never counts as near.
		if distance > written || uint(length-1) > min(uint(distance-1), wideCopy-1) {
			break
		}
		sources := [2]*[wideCopy]byte{(*[wideCopy]byte)(in[1:]), (*[wideCopy]byte)(dst[written-distance : written-distance+wideCopy])}
		from, out := sources[t.isMatch[in[0]]&1], (*[wideCopy]byte)(dst[written:written+wideCopy])
		read, written = read+int(t.size[in[0]]), written+length
		copy16(out[:], from[:])
		copy16(out[16:], from[16:])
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
	t, limit := tokens, min(len(src), cap(src)-3)
	for read < limit && uint(written) < uint(size) {
		token := (*[4]byte)(src[read : read+4])
		length, distance := t.of(token)
		if distance > written {
			break
		}
		read, written = read+int(t.size[token[0]]), written+length
	}
	return read, written
}
