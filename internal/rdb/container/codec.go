package container

import (
	"bufio"
	"bytes"
	"encoding/binary"
)

// A Codec is a compression format.
type Codec string

// The codecs.
const (
	Gzip Codec = "gzip"
	LZ4  Codec = "lz4"
	Zstd Codec = "zstd"
)

const (
	gzipMagic      = "\x1f\x8b"
	lz4Magic       = 0x184D2204
	lz4LegacyMagic = 0x184C2102
	zstdMagic      = 0xFD2FB528
	// skippableMagic, with any low four bits, starts a frame of user data in
	// LZ4 and Zstandard alike.
	skippableMagic = 0x184D2A50
)

// codecOf tells the codec of in without reading from it.
func codecOf(in *bufio.Reader) Codec {
	for at := 0; ; {
		start, _ := in.Peek(at + 4)
		if at == 0 && bytes.HasPrefix(start, []byte(gzipMagic)) {
			return Gzip
		}
		if len(start) < at+4 {
			return ""
		}
		switch magic := binary.LittleEndian.Uint32(start[at:]); {
		case magic == lz4Magic, magic == lz4LegacyMagic:
			return LZ4
		case magic == zstdMagic:
			return Zstd
		case magic&^0xF != skippableMagic:
			return ""
		}
		start, _ = in.Peek(at + 8)
		if len(start) < at+8 {
			return ""
		}
		at += 8 + int(min(binary.LittleEndian.Uint32(start[at+4:]), uint32(in.Size())))
	}
}
