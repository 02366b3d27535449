package layout

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/crc64"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A File is a snapshot, whole or damaged, cut into pieces that can be dropped or
// replaced. The bytes of the pieces stay in the source until it is written.
type File struct {
	Version format.Version
	Pieces  []Piece
	// Ended says that the end mark follows the pieces, with a checksum if the
	// version has one. A file that was cut short has neither.
	Ended bool
	// NoChecksum records zero in place of the checksum. Otherwise the bits of
	// ChecksumError are flipped in it, so that a wrong one stays wrong.
	NoChecksum    bool
	ChecksumError uint64
	// Trailing is what follows the checksum.
	Trailing Piece

	source *io.SectionReader
}

// A Piece is a span of the source, or Edited if that is set.
type Piece struct {
	Kind PieceKind
	// Keys counts the keys in a piece of kind Keys.
	Keys       int32
	Start, End int64
	Edited     []byte
}

// A PieceKind says what a Piece holds.
type PieceKind uint8

// The kinds of piece.
const (
	Header PieceKind = iota
	Keys
	SelectDB
	// Other is a record that is no key, or one of Dragonfly's compressed blobs.
	Other
	// Damaged starts with the record at which the decoder failed.
	Damaged
)

// Split cuts an uncompressed snapshot into pieces. Neighbouring keys share one
// until it has granule bytes. Only a failure to read is an error.
func Split(source *io.SectionReader, granule int64, options decode.Options) (*File, error) {
	s := splitter{File: &File{source: source}, granule: granule, options: options}
	err := s.scan(nil)
	if len(s.Pieces) == 0 { // without a header, nothing can be told apart
		s.add(Damaged, source.Size())
	}
	const mostFaults = 16 // more than that are noise, which may parse as records by chance
	for faults := 1; err == nil && s.faultEnd > s.at && faults < mostFaults; faults++ {
		err = s.resume()
	}
	if err != nil {
		return nil, err
	}
	return s.File, s.findEnd()
}

// SplitBytes is Split for a snapshot in memory, with a piece for each key.
func SplitBytes(file []byte) *File {
	f, _ := Split(io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file))), 0, decode.Options{}) // memory is always readable
	return f
}

type splitter struct {
	*File
	granule int64
	options decode.Options
	// at is where the last piece ends. faultEnd is how far the decoder got in a
	// record that it failed on, or 0.
	at, faultEnd int64
}

func (s *splitter) add(kind PieceKind, end int64) {
	if end <= s.at {
		return
	}
	if kind == Keys && last(s.Pieces).Kind == Keys && s.at-last(s.Pieces).Start < s.granule {
		last(s.Pieces).End = end
	} else {
		s.Pieces = append(s.Pieces, Piece{Kind: kind, Start: s.at, End: end})
	}
	if kind == Keys {
		last(s.Pieces).Keys++
	}
	s.at = end
}

func (s *splitter) byteAt(offset int64) (value byte, ok bool) {
	var b [1]byte
	n, _ := s.source.ReadAt(b[:], offset) // a lasting failure shows when the file is written
	return b[0], n == 1
}

// addSelects adds each SELECTDB opcode that comes next and ends by limit.
func (s *splitter) addSelects(limit int64) {
	for s.at < limit {
		code, _ := s.byteAt(s.at)
		first, ok := s.byteAt(s.at + 1)
		end := s.at + 1 + int64(wire.LengthSize(first))
		if !ok || code != format.OpSelectDB.Code() || end == s.at+1 || end > limit {
			return
		}
		s.add(SelectDB, end)
	}
}

// scan adds the records from s.at on, which the decoder reads after start.
func (s *splitter) scan(start []byte) error {
	shift := s.at - int64(len(start))
	s.faultEnd = 0
	d, err := decode.New(io.MultiReader(bytes.NewReader(start), io.NewSectionReader(s.source, s.at, s.source.Size()-s.at)), s.options)
	if err != nil {
		return readFailure(err)
	}
	defer d.Close()
	if start == nil {
		s.Version = d.Version()
		s.add(Header, wire.HeaderSize)
	}
	for {
		record, err := d.Next()
		if err != nil {
			return readFailure(err)
		}
		if d.AwaitsKey() { // it stays in the piece of that key
			continue
		}
		kind, from := Other, record.Offset+shift
		if record.Type.IsKey() {
			kind, err = Keys, d.Skip()
		}
		s.addSelects(from)
		s.add(Other, from)
		if err != nil {
			s.faultEnd = d.Offset() + shift
			return readFailure(err)
		}
		s.add(kind, d.Offset()+shift)
	}
}

func readFailure(err error) error {
	if errors.Is(err, io.EOF) || rdberr.As(err) != nil {
		return nil //nolint:nilerr // a fault in the data is no failure to read
	}
	return err
}

// resume goes on after a damaged value. A fault inside a value's last blob leaves
// the decoder at the next record. If none follows, the damage runs to the end.
func (s *splitter) resume() error {
	pieces, at := len(s.Pieces), s.at
	s.add(Damaged, s.faultEnd)
	err := s.scan(startOf(s.Version))
	if len(s.Pieces) == pieces+1 {
		s.Pieces, s.at, s.faultEnd = s.Pieces[:pieces], at, 0
	}
	return err
}

// findEnd takes the end mark to be next, or else in its usual place.
func (s *splitter) findEnd() error {
	size, trailer := s.source.Size(), int64(1)
	if s.Version.Has(format.FeatureChecksum) {
		trailer += wire.ChecksumSize
	}
	s.addSelects(size)
	for _, mark := range []int64{s.at, size - trailer} {
		if code, _ := s.byteAt(mark); code == format.OpEOF.Code() && mark >= s.at && mark+trailer <= size {
			s.add(Damaged, mark)
			s.Ended, s.Trailing = true, Piece{Kind: Other, Start: mark + trailer, End: size}
			return s.compareChecksum(mark + 1)
		}
	}
	s.add(Damaged, size)
	return nil
}

func (s *splitter) compareChecksum(at int64) error {
	if !s.Version.Has(format.FeatureChecksum) {
		return nil
	}
	var recorded [wire.ChecksumSize]byte
	if _, err := io.ReadFull(io.NewSectionReader(s.source, at, wire.ChecksumSize), recorded[:]); err != nil {
		return err
	}
	sum := Summer{Writer: io.Discard}
	_, err := io.Copy(&sum, io.NewSectionReader(s.source, 0, at))
	s.NoChecksum, s.ChecksumError = recorded == [wire.ChecksumSize]byte{}, binary.LittleEndian.Uint64(recorded[:])^sum.CRC
	return err
}

// A Summer keeps the checksum of what is written through it.
type Summer struct {
	io.Writer
	CRC uint64
}

func (s *Summer) Write(p []byte) (int, error) {
	s.CRC = crc64.Update(s.CRC, p)
	return s.Writer.Write(p)
}

// Seal appends the end mark and the checksum to the records of a file.
func Seal(file []byte) []byte {
	file = AppendOpcode(file, format.OpEOF)
	return binary.LittleEndian.AppendUint64(file, crc64.Update(0, file))
}

// MoveTo has the file take its pieces from another source with the same bytes.
func (f *File) MoveTo(source *io.SectionReader) { f.source = source }

// Read returns the bytes of a piece.
func (f *File) Read(p Piece) ([]byte, error) {
	if p.Edited != nil {
		return p.Edited, nil
	}
	raw := make([]byte, p.End-p.Start)
	_, err := io.ReadFull(io.NewSectionReader(f.source, p.Start, p.End-p.Start), raw)
	return raw, err
}

// Keys counts the keys that the pieces hold, a damaged piece as one.
func (f *File) Keys() (keys uint64) {
	for _, p := range f.Pieces {
		keys += uint64(p.Keys)
		if p.Kind == Damaged {
			keys++
		}
	}
	return keys
}

// Write writes the file as its pieces now are.
func (f *File) Write(w io.Writer) error {
	sum := Summer{Writer: w}
	out := bufio.NewWriterSize(&sum, int(min(f.source.Size(), 256<<10)))
	for i := 0; i < len(f.Pieces); {
		span := f.Pieces[i]
		for i++; span.Edited == nil && i < len(f.Pieces) && f.Pieces[i].Edited == nil && f.Pieces[i].Start == span.End; i++ {
			span.End = f.Pieces[i].End
		}
		if err := f.writePiece(out, span); err != nil {
			return err
		}
	}
	if f.Ended {
		_ = out.WriteByte(format.OpEOF.Code()) // Flush returns any error of out
	}
	if err := out.Flush(); err != nil {
		return err
	}
	if f.Ended && f.Version.Has(format.FeatureChecksum) {
		checksum := sum.CRC ^ f.ChecksumError
		if f.NoChecksum {
			checksum = 0
		}
		_, _ = out.Write(binary.LittleEndian.AppendUint64(nil, checksum))
	}
	return errors.Join(f.writePiece(out, f.Trailing), out.Flush())
}

func (f *File) writePiece(w io.Writer, p Piece) (err error) {
	if p.Edited != nil {
		_, err = w.Write(p.Edited)
	} else {
		_, err = io.CopyN(w, io.NewSectionReader(f.source, p.Start, p.End-p.Start), p.End-p.Start)
	}
	return err
}

// Bytes is Write for a File whose source is in memory.
func (f *File) Bytes() []byte {
	var out bytes.Buffer
	_ = f.Write(&out) // from memory to memory
	return out.Bytes()
}
