package parallel

import (
	"io"
)

// expansion bounds how much an Output gathers before it waits for its turn, as a
// multiple of a run's size. Ordinary records become less than that in any format.
const expansion = 3

// An Output gathers what one worker prints, and writes it in the file's order.
type Output struct {
	// Buf is for the worker to append to.
	Buf []byte

	w    io.Writer
	turn *Turn
	// room is how large Buf may grow for now, and spillSize at most.
	room, spillSize int
	_               Padding
}

// NewOutput returns a worker's Output to w.
func NewOutput(w io.Writer, turn *Turn) *Output {
	return &Output{w: w, turn: turn, room: 32 << 10, spillSize: expansion * turn.scan.runSize}
}

// Spill writes Buf if it has grown large.
func (o *Output) Spill() error {
	if len(o.Buf) < o.room {
		return nil
	}
	return o.makeRoom()
}

// makeRoom takes the full buffer in one step once the output proves large.
// Growing to it bit by bit would leave several times its size to the collector,
// and slices.Grow would touch pages that may never be needed.
func (o *Output) makeRoom() error {
	if o.room == o.spillSize {
		return o.Commit()
	}
	o.Buf, o.room = append(make([]byte, 0, len(o.Buf)+o.spillSize+o.spillSize/4), o.Buf...), o.spillSize
	return nil
}

// Commit writes Buf, once it is the worker's turn.
func (o *Output) Commit() error {
	err := o.turn.Wait()
	if err == nil && len(o.Buf) > 0 {
		_, err = o.w.Write(o.Buf)
	}
	o.Buf = o.Buf[:0]
	return err
}

// Write appends p, in pieces if it is large.
func (o *Output) Write(p []byte) (int, error) {
	piece := o.spillSize / 8
	for rest := p; len(rest) > 0; {
		n := min(len(rest), piece)
		o.Buf, rest = append(o.Buf, rest[:n]...), rest[n:]
		if err := o.Spill(); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}
