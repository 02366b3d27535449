package salvage

import (
	"bytes"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/internal/codec/crc64"
)

// restoreReturns puts back carriage returns that a conversion to LF took out, if
// the checksum proves where. That also completes the undoing of a conversion to
// CRLF that left the snapshot's own CRLF as it was.
//
// Nothing shows which line feeds had one, so only one run of neighbouring line
// feeds is tried, as in one value that holds text. The checksum of a whole
// snapshot, its own included, is 0. Running it backwards from there gives the
// value that it must have before each line feed.
func restoreReturns(c content) (restored content, proved bool) {
	const largestFile, longestRun = 8 << 20, 64
	if c.size() > largestFile || c.holds(0, c.size(), "\r\n") {
		return content{}, false
	}
	// Each piece but the first starts with a line feed.
	var pieces [][]byte
	data := c.read(0, c.size())
	for rest := data; len(rest) > 0; {
		size := bytes.IndexByte(rest[1:], '\n') + 1
		if size == 0 {
			size = len(rest)
		}
		pieces, rest = append(pieces, rest[:size]), rest[size:]
	}
	needed := make([]uint64, len(pieces)+1)
	for i, piece := range slices.Backward(pieces) {
		needed[i] = crc64.Rewind(needed[i+1], piece)
	}
	var before uint64
	for first := 1; first < len(pieces); first++ {
		before = crc64.Update(before, pieces[first-1])
		for last, sum := first, before; last < min(first+longestRun, len(pieces)); last++ {
			sum = crc64.Update(crc64.Update(sum, carriageReturn), pieces[last])
			if sum != needed[last+1] {
				continue
			}
			data = slices.Concat(slices.Concat(pieces[:first]...), carriageReturn, bytes.Join(pieces[first:last+1], carriageReturn), slices.Concat(pieces[last+1:]...))
			if !c.lineEndsUndone {
				c = c.noting(true, "its line endings were converted from CRLF to LF, as by an editor or a transfer in text mode")
			}
			c.bytes = io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
			return c, true
		}
	}
	return content{}, false
}

var carriageReturn = []byte("\r")
