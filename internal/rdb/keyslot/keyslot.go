// Package keyslot tells which slot of a cluster a key belongs to.
package keyslot

import (
	"bytes"

	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// crcTable is for CRC-16/XMODEM.
var crcTable = func() (table [256]uint16) {
	for b := range table {
		crc := uint16(b) << 8
		for range 8 {
			crc = crc<<1 ^ 0x1021*(crc>>15)
		}
		table[b] = crc
	}
	return table
}()

// Of returns a key's slot. If the key has a hash tag, as in "{user}:1", only
// that counts.
func Of(key []byte) int {
	if open := bytes.IndexByte(key, '{'); open >= 0 {
		if size := bytes.IndexByte(key[open+1:], '}'); size > 0 {
			key = key[open+1:][:size]
		}
	}
	var crc uint16
	for _, b := range key {
		crc = crc<<8 ^ crcTable[byte(crc>>8)^b]
	}
	return int(crc) % wire.Slots
}
