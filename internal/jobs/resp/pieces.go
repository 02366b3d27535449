package resp

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// A Piece is some of the commands for one key or function library. It has about
// 256 KiB, or more if one element or RESTORE payload is large.
type Piece struct {
	Record *format.Record
	// Commands holds Count whole commands, none of them a SELECT.
	Commands []byte
	Count    int
	// First and Last mark the ends of the record's pieces. The key's expiry is
	// the last command of the last piece.
	First, Last bool
}

// Pieces turns records into Pieces, for a client that routes each key and reads
// each reply. It is not safe for concurrent use.
type Pieces struct {
	builder
	send  func(*Piece) error
	piece Piece
}

// NewPieces returns a Pieces that lends each Piece to send, and counts in losses
// what the commands do not carry.
func NewPieces(options Options, losses *loss.Tally, send func(*Piece) error) *Pieces {
	p := &Pieces{send: send}
	p.start(options, p, losses)
	return p
}

// Record sends the commands of r, whose value d is at. They use the name in r.Key.
// An empty key has none, nor has a record that the target cannot hold. A value
// with a duplicate member is an error.
func (p *Pieces) Record(r *format.Record, d *decode.Decoder) (err error) {
	p.buf, p.commands, p.err, p.piece = p.buf[:0], 0, nil, Piece{Record: r, First: true}
	d.SetStrictness(max(d.Strictness(), decode.Passing))
	switch {
	case !r.Type.IsKey():
		err = p.addOther(r)
	case p.takes(r, d):
		err = p.addKey(r, d)
	}
	if err != nil || p.commands == 0 {
		return err
	}
	p.piece.Last = true
	return p.pause()
}

// Facts describes the keys so far.
func (p *Pieces) Facts() Facts { return p.facts }

// pause comes only before a further command, so the last piece is never empty.
func (p *Pieces) pause() error {
	p.piece.Commands, p.piece.Count = p.buf, p.commands
	err := p.send(&p.piece)
	p.buf, p.commands, p.piece.First = p.buf[:0], 0, false
	return err
}

func (p *Pieces) write(b []byte) error {
	p.buf = append(p.buf, b...)
	return nil
}
