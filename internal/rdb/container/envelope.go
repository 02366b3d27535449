package container

import (
	"bufio"
	"encoding/binary"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// Valkey's envelope is "VCS", its version, the codec, a zero and the kind of
// content, then one frame. Bytes after the frame are ignored.
const (
	envelopeMagic   = "VCS"
	envelopeVersion = 1
	envelopeLZ4     = 1
	envelopeRDB     = 1
	envelopeName    = "VCS envelope"
)

func (s *Stream) openEnvelope(in *bufio.Reader) (io.Reader, string, error) {
	var header [7]byte
	if _, err := io.ReadFull(in, header[:]); err != nil {
		return nil, "", cutShort(err, envelopeName)
	}
	// Only the codec number of LZ4 is certain, so the frame's own magic decides.
	codec := codecOf(in)
	if _, err := in.Peek(4); err != nil {
		return nil, "", cutShort(err, envelopeName)
	}
	switch version, codecNumber, reserved, content := header[3], header[4], header[5], header[6]; {
	case version != envelopeVersion || reserved != 0:
		return nil, "", rdberr.At(format.ErrUnsupported, 3, "the VCS envelope has version %d and flags %d, and only 1 and 0 are known", version, reserved)
	case content != envelopeRDB:
		return nil, "", rdberr.At(format.ErrUnsupported, 6, "the VCS envelope holds content of kind %d, not a snapshot", content)
	case codec != LZ4 && codec != Zstd, (codec == LZ4) != (codecNumber == envelopeLZ4):
		return nil, "", rdberr.At(format.ErrUnsupported, 4, "the VCS envelope's codec %d is unknown or does not match its frame", codecNumber)
	}
	frame := &frameReader{in: in}
	frame.measure = frame.lz4Header
	if codec == Zstd {
		frame.measure = frame.zstdHeader
	}
	s.Exact = true
	content, err := s.decompress(codec, frame)
	return content, "vcs+" + string(codec), err
}

// A frameReader passes on exactly one frame, by following its block sizes. The
// decompressors would take what comes after it for another frame.
type frameReader struct {
	in *bufio.Reader
	// left is the size of the current piece. measure finds that of the next from
	// its first bytes, and is nil after the last.
	left    int64
	measure func(start []byte)

	blockChecksum, frameChecksum int64
}

func (f *frameReader) Read(p []byte) (int, error) {
	if f.left == 0 {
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

func (f *frameReader) lz4Header(start []byte) {
	flags := int64(start[4])
	f.blockChecksum, f.frameChecksum = 4*(flags>>4&1), 4*(flags>>2&1)
	contentSize, dictionary := 8*(flags>>3&1), 4*(flags&1)
	f.left, f.measure = 7+contentSize+dictionary, f.lz4Block
}

func (f *frameReader) lz4Block(start []byte) {
	const storedBit = 1 << 31
	if size := binary.LittleEndian.Uint32(start); size == 0 {
		f.left, f.measure = 4+f.frameChecksum, nil
	} else {
		f.left = 4 + int64(size&^storedBit) + f.blockChecksum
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
		f.left, f.measure = f.left+f.frameChecksum, nil
	}
}
