package container

import (
	"bufio"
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
	s.Exact = true
	content, err := s.decompress(codec, in, true)
	return content, "vcs+" + string(codec), err
}
