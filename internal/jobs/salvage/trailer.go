package salvage

import (
	"bytes"
	"encoding/binary"
	"io"
	"regexp"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/crc64"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

const (
	earlyEnd = "there is an end mark before the end of the file"
	// longestTail is how much of what follows a snapshot is looked at.
	longestTail = 64 << 10
)

func (s *survey) trailerSize() int64 {
	if s.header.Version.Has(format.FeatureChecksum) {
		return 1 + wire.ChecksumSize
	}
	return 1
}

// hasTrailer reports whether the file ends the way a whole one does, perhaps
// with a replication mark, lines of text or zeros after that.
func (s *survey) hasTrailer() bool {
	end := s.read(s.size()-longestTail, s.size())
	mark := bytes.LastIndexByte(end, format.OpEOF.Code())
	// The checksum may hold that byte too.
	for at := mark; at >= 0 && at > mark-int(s.trailerSize()); at-- {
		if end[at] != format.OpEOF.Code() || len(end)-at < int(s.trailerSize()) {
			continue
		}
		rest := bytes.TrimRight(end[at+int(s.trailerSize()):], "\x00")
		if len(rest) == 0 || container.IsText(rest) && (rest[len(rest)-1] == '\n' || container.IsMark(rest)) {
			return true
		}
	}
	return false
}

var commandOrHeader = regexp.MustCompile(`^(?:\*\d+\r\n\$|#TS:|REDIS\d{4}|VALKEY\d{3})`)

// isEnd reports whether what follows offset is what may follow a snapshot:
// nothing, text, zeros, commands or another snapshot.
func (s *survey) isEnd(offset int64) bool {
	const enough = 32
	start := s.read(offset, offset+enough)
	if commandOrHeader.Match(start) {
		return true
	}
	isPlain := func(data []byte) bool { return container.IsText(bytes.TrimRight(data, "\x00")) }
	return s.size()-offset <= longestTail && isPlain(start) && isPlain(s.read(offset, s.size()))
}

// judgeEnd verifies the checksum of a trailer that ends at end. Any byte 0xFF
// looks like an end mark, so it fails unless the checksum is right or zero, or no
// records can follow.
func (s *survey) judgeEnd(end int64) error {
	state, recorded := ChecksumUncheckable, s.recordedChecksum(end)
	switch {
	case len(s.stretches) > 0 || s.report.HeaderLost:
	case recorded == 0:
		state = ChecksumNotRecorded
	default:
		sum, err := s.checksum(end - wire.ChecksumSize)
		if err != nil {
			return err
		}
		state = ChecksumWrong
		if sum == recorded {
			state = ChecksumVerified
		}
	}
	isZero := recorded == 0 && s.header.Version.Has(format.FeatureChecksum) && state == ChecksumNotRecorded
	if state != ChecksumVerified && !isZero && !s.isEnd(end) {
		return rdberr.At(format.ErrCorrupt, s.at.offset, earlyEnd)
	}
	// Records may stand between the end mark and an expiry that no key has taken.
	s.at.offset, s.report.Checksum = end, state
	s.noteRest(end)
	return nil
}

// noteRest reports what follows a snapshot that ends at end.
func (s *survey) noteRest(end int64) {
	s.report.BytesAfterEnd = s.size() - end + s.afterFraming
	rest := s.read(end, end+longestTail)
	if len(rest) > 0 && container.IsText(rest) && !container.IsMark(rest) && !commandOrHeader.Match(rest) {
		s.report.Alterations = append(s.report.Alterations, Alteration{container.TextAfterCause(rest), true})
	}
}

// recordedChecksum returns 0 for a snapshot that has none.
func (s *survey) recordedChecksum(end int64) uint64 {
	field := s.read(end-wire.ChecksumSize, end)
	if !s.header.Version.Has(format.FeatureChecksum) || len(field) < wire.ChecksumSize {
		return 0
	}
	return binary.LittleEndian.Uint64(field)
}

// checksumCoversAll reports whether the file ends in the checksum of all before
// it. A fault is then its writer's, and says nothing about the records around it.
func (s *survey) checksumCoversAll() bool {
	recorded, end := s.recordedChecksum(s.size()), s.size()-wire.ChecksumSize
	if recorded == 0 || !bytes.Equal(s.read(end-1, end), []byte{format.OpEOF.Code()}) {
		return false
	}
	sum, err := s.checksum(end)
	return err == nil && sum == recorded
}

func (s *survey) checksum(end int64) (uint64, error) {
	var sum checksummer
	_, err := io.CopyBuffer(&sum, s.between(0, end), make([]byte, min(end, 256<<10)+1))
	return uint64(sum), err
}

type checksummer uint64

func (c *checksummer) Write(p []byte) (int, error) {
	*c = checksummer(crc64.Update(uint64(*c), p))
	return len(p), nil
}
