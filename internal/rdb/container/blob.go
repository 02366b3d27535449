package container

import (
	"bytes"
	"errors"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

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
			b.zstd, err = newZstd(nil, limit, 1)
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
