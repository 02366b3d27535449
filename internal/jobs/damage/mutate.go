package damage

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/crc64"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// A span is a field of a file. If it is a whole string that holds a blob, blob is
// its content.
type span struct {
	start, end int
	blob       []byte
	compressed bool
}

// spansOf has the decoder tell where the fields are, as far as it gets.
func spansOf(file []byte) (spans []span, version format.Version) {
	trace := func(f decode.Field) {
		switch {
		case f.Nested, f.Label == decode.LabelHeader, strings.HasPrefix(f.Label, "checksum"):
		case f.Blob != nil:
			spans = append(spans, span{int(f.Blob.Offset), int(f.Offset), append([]byte{}, f.Blob.Bytes...), f.Blob.Compressed})
		default:
			spans = append(spans, span{start: int(f.Offset), end: int(f.Offset) + len(f.Bytes)})
		}
	}
	d, err := decode.New(bytes.NewReader(file), decode.Options{Trace: trace})
	if err != nil {
		return nil, version
	}
	defer d.Close()
	for err == nil && len(d.Wrappers()) == 0 {
		_, err = d.Next()
	}
	if len(d.Wrappers()) > 0 { // the offsets are not those of file
		return nil, version
	}
	return spans, d.Version()
}

var edgeBytes = []byte{0, 1, 2, 0x3F, 0x40, 0x7F, 0x80, 0x81, 0xC0, 0xC3, 0xE0, 0xF0, 0xF1, 0xFD, 0xFE, 0xFF}

// Mutate is rdbtest.Mutate, which documents it.
func Mutate(file, script []byte) []byte {
	const stepSize, maxSteps = 5, 6
	file = bytes.Clone(file)
	sealed := false
	for step := range slices.Chunk(script[:min(len(script)/stepSize, maxSteps)*stepSize], stepSize) {
		spans, version := spansOf(file)
		if len(spans) == 0 {
			break
		}
		s := spans[int(binary.BigEndian.Uint16(step))%len(spans)]
		file = slices.Concat(file[:s.start], s.changed(file, step[2], int(step[3]), step[4]), file[s.end:])
		sealed = version.Has(format.FeatureChecksum) && version.Dialect != format.Dragonfly
	}
	if end := len(file) - wire.ChecksumSize; sealed && end > 0 {
		binary.LittleEndian.PutUint64(file[end:], crc64.Update(0, file[:end]))
	}
	return file
}

func (s span) changed(file []byte, how byte, at int, with byte) []byte {
	if s.blob == nil {
		return change(bytes.Clone(file[s.start:s.end]), how, at, with)
	}
	blob := change(s.blob, how, at, with)
	if len(blob) >= 4 && int(binary.LittleEndian.Uint32(blob)) == len(s.blob) { // the size field was not hit
		binary.LittleEndian.PutUint32(blob, uint32(len(blob)))
	}
	field := layout.Field{Value: format.Bytes(blob)}
	if s.compressed {
		field.Form = layout.LZF
	}
	return field.AppendTo(nil)
}

func change(b []byte, how byte, at int, with byte) []byte {
	if len(b) == 0 {
		return []byte{with}
	}
	at %= len(b)
	run := b[at:min(at+1+int(with%12), len(b))]
	switch how % 8 {
	case 0:
		b[at] = with
	case 1:
		b[at] = edgeBytes[int(with)%len(edgeBytes)]
	case 2:
		b[at]++
	case 3:
		b[at]--
	case 4:
		b[at] ^= 1 << (with % 8)
	case 5:
		b[at] = b[int(with)%len(b)] // which makes duplicates
	case 6:
		return slices.Concat(b[:at], run, b[at:])
	default:
		return slices.Concat(b[:at], b[at+len(run):])
	}
	return b
}
