package rdbbytes

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// A field is a span of a file. If it is a whole string that holds a blob, blob
// is its content.
type field struct {
	start, end int
	blob       []byte
}

// fieldsOf has the decoder tell where the fields are, as far as it gets.
func fieldsOf(file []byte) (fields []field) {
	trace := func(f decode.Field) {
		switch {
		case f.Nested, f.Label == decode.LabelHeader, strings.HasPrefix(f.Label, "checksum"):
		case f.Blob != nil:
			fields = append(fields, field{int(f.Blob.Offset), int(f.Offset), append([]byte{}, f.Blob.Bytes...)})
		default:
			fields = append(fields, field{start: int(f.Offset), end: int(f.Offset) + len(f.Bytes)})
		}
	}
	d, err := decode.New(bytes.NewReader(file), decode.Options{Trace: trace})
	for err == nil {
		_, err = d.Next()
	}
	return fields
}

// Noise returns random bytes, the same for the same seed.
func Noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data) // which never fails
	return data
}

var edgeBytes = []byte{0, 1, 2, 0x3F, 0x40, 0x7F, 0x80, 0x81, 0xC0, 0xC3, 0xE0, 0xF0, 0xF1, 0xFD, 0xFE, 0xFF}

// StepSize is how many bytes of a script make one change.
const StepSize = 5

// Mutate changes a file, which must end in a checksum, as script says. Changes
// aim at single fields and at the insides of blobs, even compressed ones, and
// mend the lengths and the checksum around them, so that they get past those.
func Mutate(file, script []byte) []byte {
	const maxSteps = 6
	for step := range slices.Chunk(script[:min(len(script)/StepSize, maxSteps)*StepSize], StepSize) {
		fields := fieldsOf(file)
		if len(fields) == 0 {
			break
		}
		f := fields[(int(step[0])<<8|int(step[1]))%len(fields)]
		var changed []byte
		if f.blob == nil {
			changed = change(bytes.Clone(file[f.start:f.end]), step[2], int(step[3]), step[4])
		} else {
			blob := change(f.blob, step[2], int(step[3]), step[4])
			if hadSize := bytes.HasPrefix(blob, []byte(U32(len(f.blob)))); hadSize {
				copy(blob, U32(len(blob)))
			}
			changed = []byte(Str(string(blob)))
		}
		file = slices.Concat(file[:f.start], changed, file[f.end:])
	}
	return Sealed(file[:max(len(file)-wire.ChecksumSize, 0)])
}

func change(b []byte, how byte, at int, with byte) []byte {
	if len(b) == 0 {
		return []byte{with}
	}
	at %= len(b)
	span := b[at:min(at+1+int(with%12), len(b))]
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
		return slices.Concat(b[:at], span, b[at:])
	default:
		return slices.Concat(b[:at], b[at+len(span):])
	}
	return b
}
