package keyspace

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

// A sketch is a HyperLogLog, which is a string to a server:
//
//	"HYLL", 0 (dense) or 1 (sparse), 3 unused bytes, 8 of cached count, registers
//
// Dense registers have 6 bits each, lowest first. Sparse ones are runs:
//
//	00xxxxxx           x+1 zeros
//	01xxxxxx xxxxxxxx  x+1 zeros
//	1vvvvvxx           x+1 registers of value v+1
//
// The same registers have several forms, so the edits follow the server's steps.
type sketch []byte

const (
	sketchHead    = 16
	indexBits     = 14
	registerCount = 1 << indexBits
	denseSize     = sketchHead + registerCount*6/8
	// mostSparse is the default of hll-sparse-max-bytes.
	mostSparse = 3000

	mostRunValue, longestValueRun, longestShortRun = 32, 4, 64
)

type registers [registerCount]byte

func newSketch() sketch {
	return appendRun(append(sketch("HYLL\x01"), make([]byte, sketchHead-5)...), 0, registerCount)
}

func (s sketch) isDense() bool { return s[4] == 0 }

func (s sketch) isValid() bool {
	return len(s) >= sketchHead && bytes.HasPrefix(s, []byte("HYLL")) && (s[4] == 1 || s.isDense() && len(s) == denseSize)
}

func (s sketch) forgetCount() { s[sketchHead-1] |= 0x80 }

// run reads the sparse run at a byte. Its length is 0 if it is cut short.
func (s sketch) run(at int) (value byte, length, size int) {
	switch b := s[at]; {
	case b >= 0x80:
		return b>>2&31 + 1, int(b&3) + 1, 1
	case b < 0x40:
		return 0, int(b) + 1, 1
	case at+1 < len(s):
		return 0, int(b&63)<<8 + int(s[at+1]) + 1, 2
	}
	return 0, 0, 1
}

func appendRun(dst []byte, value byte, length int) []byte {
	switch {
	case length == 0:
		return dst
	case value > 0:
		return append(dst, 0x80|(value-1)<<2|byte(length-1))
	case length <= longestShortRun:
		return append(dst, byte(length-1))
	}
	return append(dst, 0x40|byte((length-1)>>8), byte(length-1))
}

func (s sketch) denseAt(index int) byte {
	at, shift := sketchHead+index*6/8, index*6%8
	if shift <= 2 {
		return s[at] >> shift & 63
	}
	return (s[at]>>shift | s[at+1]<<(8-shift)) & 63
}

func (s sketch) raiseDense(index int, value byte) bool {
	old := s.denseAt(index)
	if old >= value {
		return false
	}
	at, shift := sketchHead+index*6/8, index*6%8
	s[at] ^= (old ^ value) << shift
	if shift > 2 {
		s[at+1] ^= (old ^ value) >> (8 - shift)
	}
	return true
}

// mergeInto raises registers to those of s, and reports whether s is whole.
func (s sketch) mergeInto(all *registers) bool {
	if s.isDense() {
		for i := range all {
			all[i] = max(all[i], s.denseAt(i))
		}
		return true
	}
	index := 0
	for at := sketchHead; at < len(s); {
		value, length, size := s.run(at)
		if index+length > registerCount {
			return false
		}
		for i := index; value > 0 && i < index+length; i++ {
			all[i] = max(all[i], value)
		}
		at, index = at+size, index+length
	}
	return index == registerCount
}

func (s *sketch) makeDense() bool {
	var all registers
	if s.isDense() || !s.mergeInto(&all) {
		return s.isDense()
	}
	*s = append((*s)[:sketchHead:sketchHead], make([]byte, denseSize-sketchHead)...)
	(*s)[4] = 0
	for i, value := range all {
		s.raiseDense(i, value)
	}
	return true
}

// raise makes a register at least value. whole is unset for a broken sketch.
func (s *sketch) raise(index int, value byte) (changed, whole bool) {
	if s.isDense() {
		return s.raiseDense(index, value), true
	}
	for at, before, first := sketchHead, sketchHead, 0; at < len(*s) && value <= mostRunValue; {
		old, length, size := s.run(at)
		if index >= first+length {
			at, before, first = at+size, at, first+length
			continue
		}
		if old >= value {
			return false, true
		}
		runs := appendRun(appendRun(appendRun(make([]byte, 0, 5), old, index-first), value, 1), old, first+length-index-1)
		if len(runs) > size && len(*s)+len(runs)-size > mostSparse {
			break
		}
		*s = slices.Replace(*s, at, at+size, runs...)
		s.joinRuns(before)
		return true, true
	}
	whole = s.makeDense()
	return whole && s.raiseDense(index, value), whole
}

// joinRuns joins neighbours of one value, in as many steps as a server takes.
func (s *sketch) joinRuns(at int) {
	for steps := 5; steps > 0 && at < len(*s); steps-- {
		value, length, size := s.run(at)
		if value > 0 && at+1 < len(*s) {
			if next, more, _ := s.run(at + 1); next == value && length+more <= longestValueRun {
				(*s)[at] += byte(more)
				*s = slices.Delete(*s, at+1, at+2)
				continue
			}
		}
		at += size
	}
}

// murmur is MurmurHash64A with the servers' seed.
func murmur(data []byte) uint64 {
	const seed, factor, shift = 0xadc83b19, 0xc6a4a7935bd1e995, 47
	h := seed ^ uint64(len(data))*factor
	for ; len(data) >= 8; data = data[8:] {
		k := binary.LittleEndian.Uint64(data) * factor
		h = (h ^ (k^k>>shift)*factor) * factor
	}
	if len(data) > 0 {
		h = (h ^ wordAt(data, 0)) * factor
	}
	h = (h ^ h>>shift) * factor
	return h ^ h>>shift
}

// sketch returns the HyperLogLog under a key, or nil.
func (c *call) sketch(key []byte) *sketch {
	e := c.decoded(key, format.TypeString)
	if e == nil || !c.require(sketch(e.text).isValid()) {
		return nil
	}
	return (*sketch)(&e.text)
}

func (c *call) madeSketch(key []byte) *sketch {
	if c.lookup(key) == nil {
		s := newSketch()
		s.forgetCount()
		c.putIn(c.db, key, &entry{typ: format.TypeString, text: s})
	}
	return c.sketch(key)
}

func pfAdd(c *call) {
	s := c.madeSketch(c.Args[1])
	for i := 2; i < len(c.Args) && !c.failed(); i++ {
		hash := murmur(c.Args[i])
		changed, whole := s.raise(int(hash%registerCount), byte(bits.TrailingZeros64(hash>>indexBits|1<<(64-indexBits))+1))
		if c.require(whole) && changed {
			s.forgetCount()
		}
	}
}

func pfMerge(c *call) {
	var all registers
	dense := c.keyspace.Host.surelyBefore(400)
	for _, key := range c.Args[1:] {
		if s := c.sketch(key); s != nil {
			dense = dense || s.isDense()
			c.require(s.mergeInto(&all))
		}
	}
	s := c.madeSketch(c.Args[1])
	if s == nil {
		return
	}
	if dense {
		s.makeDense()
	}
	for i, value := range all {
		if value > 0 {
			s.raise(i, value)
		}
	}
	s.forgetCount()
}

// pfDebug is logged where it has made a sketch dense.
func pfDebug(c *call) {
	if s := c.sketch(c.Args[2]); s != nil && (c.has(1, "GETREG") || c.has(1, "TODENSE")) {
		c.require(s.makeDense())
	}
}
