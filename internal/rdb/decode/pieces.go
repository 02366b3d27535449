package decode

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
)

// spoolPieces readies an opaque value to be given out in pieces.
func (d *Decoder) spoolPieces() {
	v := &d.value
	if d.Raw(&v.pieces, false) != nil {
		v.pieces.Reset()
		return
	}
	v.phase, v.piecesTaken = inPieces, 0
}

func (d *Decoder) nextPiece() (*format.Element, error) {
	const pieceSize = 48 << 10
	v := &d.value
	size := int(min(v.pieces.Len()-v.piecesTaken, pieceSize))
	if size == 0 {
		v.pieces.Reset()
		v.phase = finished
		return nil, io.EOF
	}
	d.scratch.value = append(d.scratch.value[:0], make([]byte, size)...)
	if _, err := v.pieces.ReadAt(d.scratch.value, v.piecesTaken); err != nil {
		d.stop(err)
		return nil, err
	}
	v.piecesTaken += int64(size)
	d.element.Value = format.Bytes(d.scratch.value)
	return &d.element, nil
}
