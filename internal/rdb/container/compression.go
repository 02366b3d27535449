package container

import (
	"path/filepath"
	"strings"
)

// A Compression is a way to wrap an output.
type Compression string

// The compressions beyond those named after a Codec.
const (
	None Compression = "none"
	// VCS is Valkey's envelope around an LZ4 frame.
	VCS Compression = "vcs"
)

var suffixes = map[string]Codec{".gz": Gzip, ".lz4": LZ4, ".zst": Zstd}

// Compressions lists all of them.
var Compressions = []Compression{None, Compression(Gzip), Compression(LZ4), Compression(Zstd), VCS}

// CompressionFor returns what the name of an output asks for.
func CompressionFor(path string) Compression {
	if codec, found := suffixes[strings.ToLower(filepath.Ext(path))]; found {
		return Compression(codec)
	}
	return None
}

// Suffix returns the ending of a file name that asks for c, if one does.
func (c Compression) Suffix() string {
	for suffix, codec := range suffixes {
		if Compression(codec) == c {
			return suffix
		}
	}
	return ""
}
