package container

import (
	"io"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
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

// Wrap returns a writer that compresses into w. Closing it ends the frame and
// leaves w open.
func (c Compression) Wrap(w io.Writer) (io.WriteCloser, error) {
	switch c {
	case Compression(Gzip):
		return gzip.NewWriter(w), nil
	case Compression(Zstd):
		return zstd.NewWriter(w, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<20))
	case VCS:
		if _, err := w.Write(append([]byte(envelopeMagic), envelopeVersion, envelopeLZ4, 0, envelopeRDB)); err != nil {
			return nil, err
		}
		fallthrough
	case Compression(LZ4):
		compressor := lz4.NewWriter(w)
		return compressor, compressor.Apply(lz4.BlockSizeOption(lz4.Block64Kb), lz4.ChecksumOption(true))
	}
	return uncompressed{w}, nil
}

type uncompressed struct{ io.Writer }

func (uncompressed) Close() error { return nil }
