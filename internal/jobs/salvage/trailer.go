package salvage

import (
	"encoding/binary"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/crc64"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

func (s *survey) trailerSize() int64 {
	if s.version.Has(format.FeatureChecksum) {
		return 1 + wire.ChecksumSize
	}
	return 1
}

// hasTrailer reports whether the file ends the way a whole one does.
func (s *survey) hasTrailer() bool {
	var mark [1]byte
	_, err := s.source.ReadAt(mark[:], s.source.Size()-s.trailerSize())
	return err == nil && mark[0] == format.OpEOF.Code()
}

// judgeEnd verifies the checksum behind an end mark. Any byte 0xFF looks like
// an end mark, so one that more bytes follow needs a checksum that is right.
func (s *survey) judgeEnd(current stretch) error {
	end := s.decoder.Offset()
	s.report.Checksum = checksumUnchecked
	if len(s.stretches) == 0 && !s.guessed {
		state, err := s.checksumAt(end)
		if err != nil {
			return err
		}
		s.report.Checksum = state
	}
	if end == s.source.Size() {
		return nil
	}
	if s.report.Checksum == string(decode.ChecksumVerified) {
		s.report.BytesAfterEnd = s.source.Size() - end
		return nil
	}
	s.report.Checksum = checksumUnchecked
	return rdberr.At(format.ErrCorrupt, current.end, "an end mark stands before the end of the file")
}

func (s *survey) checksumAt(end int64) (string, error) {
	var recorded [wire.ChecksumSize]byte
	if s.version.Has(format.FeatureChecksum) {
		if _, err := s.source.ReadAt(recorded[:], end-wire.ChecksumSize); err != nil && err != io.EOF {
			return "", err
		}
	}
	if recorded == [wire.ChecksumSize]byte{} {
		return string(decode.ChecksumNotRecorded), nil
	}
	var sum checksummer
	if _, err := io.CopyBuffer(&sum, io.NewSectionReader(s.source, 0, end-wire.ChecksumSize), make([]byte, 1<<20)); err != nil {
		return "", err
	}
	if uint64(sum) != binary.LittleEndian.Uint64(recorded[:]) {
		return checksumWrong, nil
	}
	return string(decode.ChecksumVerified), nil
}

type checksummer uint64

func (c *checksummer) Write(p []byte) (int, error) {
	*c = checksummer(crc64.Update(uint64(*c), p))
	return len(p), nil
}
