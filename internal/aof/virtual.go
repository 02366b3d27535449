package aof

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"sort"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// virtual describes the snapshot that a replay amounts to: a header, runs of the
// base, and the records of touched.
type virtual struct {
	runs []run
	// touched is a snapshot of the keys that the log has touched.
	touched *spool.Spool
	// verified says that the base has a checksum, and that it is right.
	verified bool
}

// A run is bytes of the base that stay.
type run struct {
	from, to int64
	// db is the database to select before it, or noDB.
	db int
	// at is where it starts in the virtual snapshot.
	at int64
}

const noDB = -1

func (r run) selector() []byte {
	if r.db == noDB {
		return nil
	}
	return wire.AppendLength([]byte{format.OpSelectDB.Code()}, uint64(r.db))
}

func (v *virtual) keep(from, to int64, db int) {
	next := run{from, to, db, wire.HeaderSize}
	if len(v.runs) > 0 {
		last := &v.runs[len(v.runs)-1]
		if last.to == from && db == noDB {
			last.to = to
			return
		}
		next.at = last.at + last.to - last.from
	}
	next.at += int64(len(next.selector()))
	v.runs = append(v.runs, next)
}

// splice reads the whole base, hands the touched keys to keys, and notes which
// bytes stay.
func (r *Replay) splice(d *decode.Decoder, keys *keyspace.Keyspace) error {
	if d.Version().Dialect == format.Dragonfly {
		return rdberr.At(format.ErrUnsupported, 0, "the base is a Dragonfly snapshot, and Dragonfly writes no AOF")
	}
	end, selected, lastKeyStays := int64(wire.HeaderSize), noDB, true
	err := eachRecord(d, func(record *format.Record) error {
		if d.AwaitsKey() { // it goes or stays with the key around it
			return nil
		}
		if record.Offset > end { // SELECT, and hash templates
			r.keep(end, record.Offset, noDB)
			selected = noDB
		}
		db, stays, err := keys.Offer(record, d)
		if err == nil && record.Type.IsKey() {
			err, lastKeyStays = d.Skip(), stays
		}
		end = d.Offset()
		switch {
		case !stays || !record.Type.IsKey() && !r.keepsOther(record, lastKeyStays):
		case !record.Type.IsKey() || db == selected:
			r.keep(record.Offset, end, noDB)
		default:
			r.keep(record.Offset, end, db)
			selected = db
		}
		if stays && record.Type.IsKey() && !d.Empty() {
			r.Keys++
		}
		return err
	})
	keys.EndBase(d)
	r.verified = d.Checksum() == decode.ChecksumVerified
	return err
}

// keepsOther reports whether a record that is no key still holds after the log.
func (r *Replay) keepsOther(record *format.Record, lastKeyStays bool) bool {
	if record.Type != format.TypeAux {
		return record.Type != format.TypeSizeHint && record.Type != format.TypeSlotInfo || r.Commands == 0
	}
	switch rules.RoleOf(record.Name) {
	case rules.Producer:
		return r.Version.Number <= max(r.header.Version.Number, r.header.Version.Writable().Number)
	case rules.MemberExpiry:
		if !lastKeyStays && string(record.Name) == rules.ExpiringMember {
			r.lose(format.LossMemberExpiry, 1)
		}
		return lastKeyStays
	}
	return true
}

// TrueOffset turns an offset in the virtual snapshot into one in the base. It
// returns -1 within the keys that the log has touched, which stand in no file.
func (r *Replay) TrueOffset(offset int64) int64 {
	i := sort.Search(len(r.runs), func(i int) bool { return r.runs[i].at > offset }) - 1
	switch {
	case offset < wire.HeaderSize:
		return offset
	case i < 0 || offset-r.runs[i].at > r.runs[i].to-r.runs[i].from:
		return -1
	}
	return r.runs[i].from + offset - r.runs[i].at
}

// Snapshot returns a reader of the virtual snapshot. progress hears of the bytes
// of the base.
func (r *Replay) Snapshot(progress container.Progress) (io.ReadCloser, error) {
	const trailerSize = 1 + wire.ChecksumSize
	header := make([]byte, wire.HeaderSize)
	if _, err := r.touched.ReadAt(header, 0); err != nil {
		return nil, err
	}
	s, base := &snapshotReader{sums: r.verified}, &runReader{runs: r.runs, offset: wire.HeaderSize}
	if r.HasBase {
		var err error
		s.stream, err = r.in.unwrap(r.in.base.reader(), progress)
		if err != nil {
			return nil, err
		}
		base.in = bufio.NewReaderSize(s.stream, 64<<10)
		own := make([]byte, wire.HeaderSize)
		if _, err := io.ReadFull(base.in, own); err != nil {
			return nil, errors.Join(err, s.Close())
		}
		if !r.header.Version.Known() {
			header = own
		}
	}
	touched := io.NewSectionReader(r.touched, wire.HeaderSize, r.touched.Len()-wire.HeaderSize-trailerSize+1)
	s.body = io.MultiReader(bytes.NewReader(header), base, touched)
	return s, nil
}

// Decode returns a Decoder of the replayed data, whose notes have true offsets.
func (r *Replay) Decode(options decode.Options) (*decode.Decoder, error) {
	snapshot, err := r.Snapshot(options.Progress)
	if err != nil {
		return nil, err
	}
	onNote, onClose := options.OnNote, options.OnClose
	if onNote != nil {
		options.OnNote = func(note format.Note) {
			note.Offset = r.TrueOffset(note.Offset)
			onNote(note)
		}
	}
	options.Progress, options.OnClose = r.in.options.silent, func() {
		_ = snapshot.Close() // which never fails
		if onClose != nil {
			onClose()
		}
	}
	return decode.New(snapshot, options)
}
