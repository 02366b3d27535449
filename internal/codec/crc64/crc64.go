// Package crc64 computes the checksum of RDB files and DUMP payloads: the
// Jones polynomial, reflected, with no inversion before or after.
package crc64

import (
	"encoding/binary"
	"slices"
)

const polynomial = 0x95AC9329AC4BC9B5

// tables[k][b] is the checksum of byte b followed by k zero bytes.
var tables = func() (t [8][256]uint64) {
	for b := range t[0] {
		t[0][b] = timesX(uint64(b), 8)
	}
	for k := 1; k < len(t); k++ {
		for b, crc := range t[k-1] {
			t[k][b] = t[0][byte(crc)] ^ crc>>8
		}
	}
	return t
}()

// timesX multiplies a reflected remainder by x to the power n.
func timesX(remainder uint64, n int) uint64 {
	for range n {
		remainder = remainder>>1 ^ polynomial*(remainder&1)
	}
	return remainder
}

// UpdatePortable is [Update] in plain Go, eight bytes at a time.
func UpdatePortable(crc uint64, data []byte) uint64 {
	t := &tables
	for ; len(data) >= 8; data = data[8:] {
		crc ^= binary.LittleEndian.Uint64(data)
		crc = t[7][byte(crc)] ^ t[6][byte(crc>>8)] ^ t[5][byte(crc>>16)] ^ t[4][byte(crc>>24)] ^
			t[3][byte(crc>>32)] ^ t[2][byte(crc>>40)] ^ t[1][byte(crc>>48)] ^ t[0][crc>>56]
	}
	for _, b := range data {
		crc = t[0][byte(crc)^b] ^ crc>>8
	}
	return crc
}

// Rewind returns the checksum from which [Update] with data arrives at crc.
func Rewind(crc uint64, data []byte) uint64 {
	for _, b := range slices.Backward(data) {
		index := byHighByte[crc>>56]
		crc = (crc^tables[0][index])<<8 | uint64(index^b)
	}
	return crc
}

// byHighByte finds an entry of tables[0] by its high byte, which no two share.
var byHighByte = func() (indexes [256]byte) {
	for b, crc := range tables[0] {
		indexes[crc>>56] = byte(b)
	}
	return indexes
}()
