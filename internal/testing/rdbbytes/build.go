// Package rdbbytes spells out snapshots byte by byte, from the published layouts.
// Those bytes owe nothing to the code under test. Its helpers for whole keys,
// blobs and ziplist edits do call reader, writer and ziplist, so they show that
// these agree with each other or with a model, not with a server.
package rdbbytes

import (
	"encoding/binary"
	"hash/crc64"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
)

var jones = crc64.MakeTable(0x95AC9329AC4BC9B5)

// Checksum is the standard library's CRC-64, without its inversions.
func Checksum(data []byte) uint64 { return ^crc64.Update(math.MaxUint64, jones, data) }

// File returns a snapshot of the records, with a checksum.
func File(magic string, records ...string) []byte {
	return Sealed([]byte(magic + strings.Join(records, "") + "\xff"))
}

// Sealed returns data followed by its checksum.
func Sealed(data []byte) []byte {
	return binary.LittleEndian.AppendUint64(data[:len(data):len(data)], Checksum(data))
}

// Key returns a record of the given type byte.
func Key(code byte, name string, value ...string) string {
	return string([]byte{code}) + Str(name) + strings.Join(value, "")
}

// Aux returns an aux field.
func Aux(name, value string) string { return "\xfa" + Str(name, value) }

// Len returns lengths.
func Len(numbers ...uint64) string {
	var out []byte
	for _, n := range numbers {
		switch {
		case n < 64:
			out = append(out, byte(n))
		case n < 16384:
			out = binary.BigEndian.AppendUint16(out, 0x4000+uint16(n))
		case n <= math.MaxUint32:
			out = binary.BigEndian.AppendUint32(append(out, 0x80), uint32(n))
		default:
			out = binary.BigEndian.AppendUint64(append(out, 0x81), n)
		}
	}
	return string(out)
}

// Str returns plain strings.
func Str(texts ...string) (out string) {
	for _, text := range texts {
		out += Len(uint64(len(text))) + text
	}
	return out
}

// U16 returns a little-endian number.
func U16(n int) string { return U32(n)[:2] }

// U32 returns a little-endian number.
func U32(n int) string { return I64(int64(n))[:4] }

// I64 returns a little-endian number.
func I64(n int64) string { return string(binary.LittleEndian.AppendUint64(nil, uint64(n))) }

// F64 returns a little-endian double.
func F64(f float64) string { return I64(int64(math.Float64bits(f))) }

// ID returns a stream id of 16 bytes.
func ID(ms, seq uint64) string {
	return string(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, ms), seq))
}

// Listpack returns a listpack of entries of up to 63 bytes. Those that are
// numbers become 64-bit integers.
func Listpack(entries ...string) string {
	var body string
	for _, entry := range entries {
		if n, err := strconv.ParseInt(entry, 10, 64); err == nil {
			body += "\xf4" + I64(n) + "\x09"
		} else {
			body += string([]byte{0x80 + byte(len(entry))}) + entry + string([]byte{byte(len(entry) + 1)})
		}
	}
	return U32(len(body)+7) + U16(len(entries)) + body + "\xff"
}

// LP returns a Listpack as a string of the file.
func LP(entries ...string) string { return Str(Listpack(entries...)) }

// BoundaryList returns a list of one element whose listpack entry has 16383
// bytes, with the short or the usual form of back-length.
func BoundaryList(name string, short bool) string {
	entry := "\xf0" + U32(16378) + strings.Repeat("x", 16378) + "\x00\xff\xff"
	if short {
		entry = entry[:16383] + "\x7f\xff"
	}
	return Key(18, name, Len(1, 2), Str(U32(len(entry)+7)+U16(1)+entry+"\xff"))
}

// Ziplist returns a ziplist of strings of up to 63 bytes.
func Ziplist(entries ...string) string {
	body, last := "", 0
	for _, entry := range entries {
		body += string([]byte{byte(last), byte(len(entry))}) + entry
		last = len(entry) + 2
	}
	return U32(len(body)+11) + U32(len(body)+10-last) + U16(len(entries)) + body + "\xff"
}

// Node returns the start of a stream with the one entry 5-1, {f: v}.
func Node() string {
	return Len(1) + Str(ID(5, 1)) + LP("1", "0", "1", "f", "0", "2", "0", "0", "v", "4")
}

// ModuleID returns the id of a module type.
func ModuleID(name string, version uint64) string {
	var id uint64
	for _, c := range name {
		id = id<<6 + uint64(strings.IndexRune("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_", c))
	}
	return Len(id<<10 + version)
}

// Noise returns random bytes, the same for the same seed.
func Noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data) // which never fails
	return data
}
