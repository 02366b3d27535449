package container

import (
	"bufio"
	"encoding/binary"
	"io"
)

// A frameReader passes on LZ4 or Zstandard frames and stops behind the last, by
// following their block sizes. The decompressors would take whatever comes next
// for a damaged frame.
type frameReader struct {
	in     *bufio.Reader
	codec  Codec
	single bool
	// left is the size of the current piece. measure finds that of the next from
	// its first bytes, and is nil after the last.
	left    int64
	measure func(start []byte)

	blockChecksum, frameChecksum int64
}

// newFrameReader returns a reader of the frames in in, or with single of the first.
func newFrameReader(codec Codec, in *bufio.Reader, single bool) *frameReader {
	f := &frameReader{in: in, codec: codec, single: single}
	f.measure = f.frameStart
	return f
}

func (f *frameReader) Read(p []byte) (int, error) {
	for f.left == 0 {
		if f.measure == nil {
			return 0, io.EOF
		}
		var start [5]byte
		peeked, err := f.in.Peek(len(start))
		if len(peeked) == 0 {
			return 0, err
		}
		copy(start[:], peeked) // a piece cut short is the decompressor's to report
		f.measure(start[:])
	}
	n, err := f.in.Read(p[:min(int64(len(p)), f.left)])
	f.left -= int64(n)
	return n, err
}

func (f *frameReader) startsWith(magic uint32) bool {
	return startsWith(f.in, string(binary.LittleEndian.AppendUint32(nil, magic)))
}

func (f *frameReader) frameStart(start []byte) {
	switch {
	case f.codec == Zstd && f.startsWith(zstdMagic):
		f.zstdHeader(start)
	case f.codec == LZ4 && f.startsWith(lz4Magic):
		f.lz4Header(start)
	case f.codec == LZ4 && f.startsWith(lz4LegacyMagic):
		f.left, f.measure = 4, f.lz4LegacyBlock
	case f.startsWith(skippableMagic | uint32(start[0]&0xF)):
		f.left, f.measure = 4, f.skippable
	default:
		f.measure = nil
	}
}

// endFrame makes the piece of the given size the frame's last.
func (f *frameReader) endFrame(size int64) {
	f.left, f.measure = size, f.frameStart
	if f.single {
		f.measure = nil
	}
}

func (f *frameReader) skippable(start []byte) {
	f.left, f.measure = 4+int64(binary.LittleEndian.Uint32(start)), f.frameStart
}

func (f *frameReader) lz4Header(start []byte) {
	flags := int64(start[4])
	f.blockChecksum, f.frameChecksum = 4*(flags>>4&1), 4*(flags>>2&1)
	contentSize, dictionary := 8*(flags>>3&1), 4*(flags&1)
	f.left, f.measure = 7+contentSize+dictionary, f.lz4Block
}

func (f *frameReader) lz4Block(start []byte) {
	const storedBit = 1 << 31
	if size := binary.LittleEndian.Uint32(start); size == 0 {
		f.endFrame(4 + f.frameChecksum)
	} else {
		f.left = 4 + int64(size&^storedBit) + f.blockChecksum
	}
}

// lz4LegacyBlock measures a block of a frame that has no end mark: it ends at
// the first size that no block can have.
func (f *frameReader) lz4LegacyBlock(start []byte) {
	const largest = 9 << 20
	if size := binary.LittleEndian.Uint32(start); size == 0 || size > largest {
		f.endFrame(0)
	} else {
		f.left = 4 + int64(size)
	}
}

func (f *frameReader) zstdHeader(start []byte) {
	flags := int64(start[4])
	singleSegment := flags >> 5 & 1
	contentSize := [4]int64{singleSegment, 2, 4, 8}[flags>>6]
	dictionary := [4]int64{0, 1, 2, 4}[flags&3]
	f.frameChecksum = 4 * (flags >> 2 & 1)
	f.left, f.measure = 5+(1-singleSegment)+dictionary+contentSize, f.zstdBlock
}

func (f *frameReader) zstdBlock(start []byte) {
	const repeatedByte = 1
	header := int64(binary.LittleEndian.Uint32(start) & 0xFFFFFF)
	f.left = 3 + header>>3
	if header>>1&3 == repeatedByte {
		f.left = 3 + 1
	}
	if last := header&1 == 1; last {
		f.endFrame(f.left + f.frameChecksum)
	}
}
