package keyspace

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/rdbzl/rdbzl/format"
)

func setBit(c *call) {
	offset, bit := uint64(c.count(2)), uint64(c.count(3))
	c.require(bit <= 1)
	if e := c.grown(c.Args[1], offset/8+1); e != nil {
		bitRange{offset: offset, width: 1}.write(e.text, bit)
	}
}

// A bitRange is an integer within a string, with its highest bit first.
type bitRange struct {
	offset, width uint64
	signed        bool
}

func (r bitRange) read(text []byte) (n uint64) {
	for at := r.offset; at < r.offset+r.width; at++ {
		n = n<<1 | uint64(text[at/8]>>(7-at%8)&1)
	}
	if r.signed {
		return uint64(int64(n<<(64-r.width)) >> (64 - r.width))
	}
	return n
}

func (r bitRange) write(text []byte, n uint64) {
	for i := range r.width {
		at := r.offset + r.width - 1 - i
		text[at/8] = text[at/8]&^(0x80>>(at%8)) | byte(n>>i&1)<<(7-at%8)
	}
}

func (r bitRange) bounds() (least, most int64) {
	if r.signed {
		return -1 << (r.width - 1), 1<<(r.width-1) - 1
	}
	return 0, 1<<r.width - 1
}

// bitRangeAt reads a type such as u8 at argument i, and the offset after it.
func (c *call) bitRangeAt(i int) bitRange {
	kind, at := c.arg(i), c.arg(i+1)
	if !c.require(len(kind) > 1) {
		return bitRange{}
	}
	width, _ := integer(kind[1:])
	r := bitRange{width: uint64(width), signed: kind[0] == 'i'}
	digits, inWidths := bytes.CutPrefix(at, []byte("#"))
	offset, isNumber := integer(digits)
	c.require(isNumber && offset >= 0 && width >= 1 && (r.signed && width <= 64 || kind[0] == 'u' && width <= 63))
	r.offset = uint64(offset)
	if inWidths {
		high, low := bits.Mul64(r.offset, r.width)
		c.require(high == 0 && low <= math.MaxInt64)
		r.offset = low
	}
	return r
}

// A bitEdit is a SET or INCRBY of BITFIELD.
type bitEdit struct {
	bitRange
	operand int64
	adds    bool
	// saturates and fails say what an overflow does, if not wrap around.
	saturates, fails bool
}

func bitField(c *call) {
	var edits []bitEdit
	var saturates, fails bool
	var size uint64
	for i := 2; i < len(c.Args) && !c.failed(); {
		switch {
		case c.has(i, "OVERFLOW"):
			saturates, fails = c.has(i+1, "SAT"), c.has(i+1, "FAIL")
			c.require(saturates || fails || c.has(i+1, "WRAP"))
			i += 2
		case c.has(i, "GET"):
			c.bitRangeAt(i + 1)
			i += 3
		case c.require(c.has(i, "SET") || c.has(i, "INCRBY")):
			edit := bitEdit{c.bitRangeAt(i + 1), c.int(i + 3), c.has(i, "INCRBY"), saturates, fails}
			edits, size = append(edits, edit), max(size, (edit.offset+edit.width+7)/8)
			i += 4
		}
	}
	if len(edits) == 0 {
		return
	}
	if e := c.grown(c.Args[1], size); e != nil {
		for _, edit := range edits {
			edit.apply(e.text)
		}
	}
}

func (e bitEdit) apply(text []byte) {
	least, most := e.bounds()
	result, fits := e.operand, true
	if e.adds {
		result, fits = add(int64(e.read(text)), e.operand)
	}
	over := fits && result > most || !fits && e.operand > 0
	if !e.adds && e.width < 64 {
		// A server takes a negative number for a large one if the type is unsigned, or
		// if its distance from the bound overflows.
		over = most-result < 0 || !e.signed && result < 0
	}
	under := !over && (!fits || result < least)
	switch {
	case (over || under) && e.fails:
		return
	case over && e.saturates:
		result = most
	case under && e.saturates:
		result = least
	}
	e.write(text, uint64(result))
}

// A bitTally sums up one word of the sources of BITOP: the bits of the first,
// those set in all or some of the others, and those set in an odd number or in
// at least two of them all.
type bitTally struct{ first, all, some, odd, twice uint64 }

var bitOperators = map[string]func(bitTally) uint64{
	"AND":   func(b bitTally) uint64 { return b.first & b.all },
	"OR":    func(b bitTally) uint64 { return b.first | b.some },
	"XOR":   func(b bitTally) uint64 { return b.odd },
	"NOT":   func(b bitTally) uint64 { return ^b.first },
	"DIFF":  func(b bitTally) uint64 { return b.first &^ b.some },
	"DIFF1": func(b bitTally) uint64 { return b.some &^ b.first },
	"ANDOR": func(b bitTally) uint64 { return b.first & b.some },
	"ONE":   func(b bitTally) uint64 { return b.odd &^ b.twice },
}

func bitOp(c *call) {
	operator := bitOperators[string(bytes.ToUpper(c.Args[1]))]
	if operator == nil {
		c.lose("it has an unknown operator")
	}
	sources, size := make([][]byte, len(c.Args)-3), 0
	c.require(!c.has(1, "NOT") || len(sources) == 1)
	for i, key := range c.Args[3:] {
		if e := c.decoded(key, format.TypeString); e != nil {
			sources[i], size = e.text, max(size, len(e.text))
		}
	}
	if size == 0 || c.failed() {
		c.remove(c.Args[2])
		return
	}
	result := make([]byte, 0, size+7)
	for at := 0; at < size; at += 8 {
		first := wordAt(sources[0], at)
		tally := bitTally{first: first, all: math.MaxUint64, odd: first}
		for _, source := range sources[1:] {
			word := wordAt(source, at)
			tally = bitTally{first, tally.all & word, tally.some | word, tally.odd ^ word, tally.twice | tally.odd&word}
		}
		result = binary.LittleEndian.AppendUint64(result, operator(tally))
	}
	c.replace(c.Args[2], &entry{typ: format.TypeString, text: result[:size]})
}

// wordAt reads eight bytes, of which those beyond the end are zero.
func wordAt(text []byte, at int) uint64 {
	if at+8 <= len(text) {
		return binary.LittleEndian.Uint64(text[at:])
	}
	var word [8]byte
	copy(word[:], text[min(at, len(text)):])
	return binary.LittleEndian.Uint64(word[:])
}
