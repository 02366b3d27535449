// Package crc64 computes the checksum of RDB files and DUMP payloads: the
// Jones polynomial, reflected, with no inversion before or after.
package crc64

import (
	"encoding/binary"
	"slices"
)

const polynomial = 0x95AC9329AC4BC9B5

// A table moves a word of eight bytes on: entry [k][b] is what byte k of the
// word becomes if it is b.
type table [8][256]uint64

// strands is how many words are in the works at once. One word's lookups must
// wait for those of the word before, but not for those of another strand.
const strands = 4

// These are pointers, since one register then reaches all rows of a table.
var overWord, overStrands = newTable(8), newTable(8 * strands)

func newTable(distance int) *table {
	t := new(table)
	for k := range t {
		for bit := 1; bit < len(t[k]); bit <<= 1 {
			moved := timesX(uint64(bit)<<(8*k), 8*distance)
			for b := range bit {
				t[k][bit|b] = moved ^ t[k][b]
			}
		}
	}
	return t
}

func (t *table) low(half uint32) uint64 {
	return t[0][byte(half)] ^ t[1][byte(half>>8)] ^ t[2][byte(half>>16)] ^ t[3][half>>24]
}

func (t *table) high(half uint32) uint64 {
	return t[4][byte(half)] ^ t[5][byte(half>>8)] ^ t[6][byte(half>>16)] ^ t[7][half>>24]
}

// timesX multiplies a reflected remainder by x to the power n.
func timesX(remainder uint64, n int) uint64 {
	for range n {
		remainder = remainder>>1 ^ polynomial*(remainder&1)
	}
	return remainder
}

// UpdatePortable is [Update] in plain Go.
func UpdatePortable(crc uint64, data []byte) uint64 {
	const block = 8 * strands
	if len(data) >= 2*block {
		a, b, c, d := crc^word(data), word(data[8:]), word(data[16:]), word(data[24:])
		t := overStrands
		for data = data[block:]; len(data) >= block; data = data[block:] {
			a = t.low(uint32(a)) ^ t.high(uint32(a>>32)) ^ word(data)
			b = t.low(uint32(b)) ^ t.high(uint32(b>>32)) ^ word(data[8:])
			c = t.low(uint32(c)) ^ t.high(uint32(c>>32)) ^ word(data[16:])
			d = t.low(uint32(d)) ^ t.high(uint32(d>>32)) ^ word(data[24:])
		}
		crc = step(step(step(step(a)^b)^c) ^ d)
	}
	for ; len(data) >= 8; data = data[8:] {
		crc = step(crc ^ word(data))
	}
	for _, b := range data {
		crc = overWord[7][byte(crc)^b] ^ crc>>8
	}
	return crc
}

func step(w uint64) uint64 { return overWord.low(uint32(w)) ^ overWord.high(uint32(w>>32)) }

func word(data []byte) uint64 { return binary.LittleEndian.Uint64(data) }

// Rewind returns the checksum from which [Update] with data arrives at crc.
func Rewind(crc uint64, data []byte) uint64 {
	for _, b := range slices.Backward(data) {
		index := byHighByte[crc>>56]
		crc = (crc^overWord[7][index])<<8 | uint64(index^b)
	}
	return crc
}

// byHighByte finds an entry of overWord[7] by its high byte, which no two share.
var byHighByte = func() (indexes [256]byte) {
	for b, crc := range overWord[7] {
		indexes[crc>>56] = byte(b)
	}
	return indexes
}()
