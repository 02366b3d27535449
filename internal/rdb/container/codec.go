package container

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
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
		if at == 0 && bytes.HasPrefix(start, []byte{0x1F, 0x8B}) {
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

func (s *Stream) decompress(codec Codec, in io.Reader) (io.Reader, error) {
	r := &decompressor{codec: codec, source: &stickyReader{Reader: in}}
	var err error
	switch codec {
	case Gzip:
		r.content, err = gzip.NewReader(r.source)
	case LZ4:
		r.content = lz4.NewReader(r.source)
	case Zstd:
		var decoder *zstd.Decoder
		decoder, err = newZstd(r.source, s.maxWindow)
		if err == nil {
			r.content, s.closers = decoder, append(s.closers, decoder.Close)
		}
	}
	if err != nil {
		return nil, r.classify(err)
	}
	return r, nil
}

func newZstd(in io.Reader, maxWindow int64) (*zstd.Decoder, error) {
	const largestWindow = 1 << 41 // that the format can tell
	window := uint64(min(max(maxWindow, zstd.MinWindowSize), largestWindow))
	return zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(window), zstd.WithDecoderMaxMemory(window))
}

// A decompressor gives a library's errors their class.
type decompressor struct {
	codec   Codec
	source  *stickyReader
	content io.Reader
}

func (r *decompressor) Read(p []byte) (int, error) {
	n, err := r.content.Read(p)
	if err != nil && (err != io.EOF || r.source.failure() != nil) {
		err = r.classify(err)
	}
	return n, err
}

func (r *decompressor) classify(err error) error {
	is := func(targets ...error) bool {
		for _, target := range targets {
			if errors.Is(err, target) {
				return true
			}
		}
		return false
	}
	switch {
	case r.source.failure() != nil:
		return r.source.failure()
	case is(io.EOF, io.ErrUnexpectedEOF):
		return cutShort(err, string(r.codec)+" wrapper")
	case is(gzip.ErrChecksum, zstd.ErrCRCMismatch, lz4.ErrInvalidFrameChecksum, lz4.ErrInvalidBlockChecksum, lz4.ErrInvalidHeaderChecksum):
		return rdberr.At(format.ErrChecksum, 0, "the %s wrapper's own checksum is wrong", r.codec)
	case is(zstd.ErrWindowSizeExceeded, zstd.ErrDecoderSizeExceeded):
		return rdberr.At(format.ErrLimit, 0, "the zstd window is larger than the limit MaxWindow")
	}
	return rdberr.At(format.ErrCorrupt, 0, "the %s wrapper is damaged (%v)", r.codec, err)
}

// A BlobDecoder decodes single frames that are in memory, as Dragonfly's blobs
// are. Its zero value is ready to use.
type BlobDecoder struct {
	lz4  *lz4.Reader
	zstd *zstd.Decoder
	out  bytes.Buffer
}

// Decode returns the content of frame, valid until the next call. Its error is
// a *format.Error.
func (b *BlobDecoder) Decode(codec Codec, frame []byte, limit int64) ([]byte, error) {
	r := &decompressor{codec: codec, source: &stickyReader{Reader: bytes.NewReader(frame)}}
	var err error
	if codec == LZ4 {
		if b.lz4 == nil {
			b.lz4 = lz4.NewReader(nil)
		}
		b.lz4.Reset(r.source)
		r.content = b.lz4
	} else {
		if b.zstd == nil {
			b.zstd, err = newZstd(nil, limit)
		}
		if err == nil {
			r.content, err = b.zstd, b.zstd.Reset(r.source)
		}
	}
	if err != nil {
		return nil, r.classify(err)
	}
	b.out.Reset()
	switch n, err := b.out.ReadFrom(io.LimitReader(r, limit+1)); {
	case errors.Is(err, format.ErrTruncated), err == nil && n == 0:
		return nil, rdberr.At(format.ErrCorrupt, 0, "the %s blob is incomplete", codec)
	case err != nil:
		return nil, err
	case n > limit:
		return nil, rdberr.At(format.ErrLimit, 0, "the %s blob expands past the limit MaxWindow of %d bytes", codec, limit)
	}
	return b.out.Bytes(), nil
}

// Close releases the decoders.
func (b *BlobDecoder) Close() {
	if b.zstd != nil {
		b.zstd.Close()
	}
	*b = BlobDecoder{}
}
