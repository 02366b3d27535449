package jsonl

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/keyset"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// ImportOptions adjust Import.
type ImportOptions struct {
	// Workers is how many goroutines may parse and encode at once.
	Workers int
	// Losses is the tally that the Encoder's OnLoss adds to.
	Losses *loss.Tally

	// chunkSize lets tests put the end of a chunk anywhere.
	chunkSize int
}

// Import writes the records in r to out, which must be Revisable. The records
// may stand one after the other or in arrays, with any white space. Give the
// error of closing out to NameLine.
func Import(r io.Reader, out *encode.Encoder, options ImportOptions) (Counts, error) {
	decoded, err := escape.ToUTF8(r)
	if err != nil {
		return Counts{}, err
	}
	p := newPipeline(decoded, out, options)
	err = p.run(options.Workers)
	return p.main.counts, NameLine(err)
}

// NameLine adds its line to the error for a duplicate key, and returns any other
// as it is. Past the Encoder's memory budget, a duplicate shows only at the end.
func NameLine(err error) error {
	if duplicate, is := errors.AsType[*keyset.Duplicate](err); is {
		return rdberr.WithKey(rdberr.New(format.ErrInvalid, "line %d: duplicate key", duplicate.Offset), duplicate.DB, duplicate.Key)
	}
	return err
}

// An importer has two parsers: the quick one, and a general one that is built on
// jsontext, streams, and explains faults. It gives the encoder each record's line
// as its Offset.
type importer struct {
	out    *encode.Encoder
	text   cursor
	counts Counts
	quick  scanner

	lines lineCounter
	// in is top, or inner for a part of a record that is in memory.
	top, inner jsontext.Decoder
	in         *jsontext.Decoder
	firstLine  int

	record                   record
	element                  format.Element
	entryPart                format.StreamPart
	fields                   []format.Value
	key, field, value, arena []byte
	_                        parallel.Padding
}

func newImporter(out *encode.Encoder) *importer { return &importer{out: out} }

// readChunk imports records up to the end of the cursor's chunk, or of a later
// one if a record runs into that.
func (im *importer) readChunk() error {
	for text := &im.text; ; {
		for ; text.at < len(text.text) && isSpace(text.text[text.at]); text.at++ {
			if text.text[text.at] == '\n' {
				text.atLine++
			}
		}
		atEnd := text.at == len(text.text)
		if atEnd && (text.err == nil || text.err == io.EOF) {
			return nil
		}
		if atEnd || !im.quickRecord() {
			if err := im.readGeneral(); err != nil {
				return im.locate(err)
			}
		} else if err := im.out.Err(); err != nil {
			return im.onLine(err, text.atLine)
		}
	}
}

func isSpace(c byte) bool { return c == '\n' || c == ' ' || c == '\r' || c == '\t' }

func (im *importer) restart(d *jsontext.Decoder, r io.Reader) *jsontext.Decoder {
	// The encoder finds duplicate fields, also those that are spelled apart.
	d.Reset(r, jsontext.AllowDuplicateNames(true))
	return d
}

// readGeneral reads the record, or the array of records, at the cursor.
func (im *importer) readGeneral() error {
	im.lines, im.text.given = lineCounter{Reader: &im.text, ends: im.lines.ends[:0], passed: im.text.atLine - 1}, 0
	im.restart(&im.top, &im.lines)
	for begun := false; !begun || im.top.StackDepth() > 0; begun = true {
		im.in, im.firstLine, im.record = &im.top, 0, record{names: im.record.names[:0]}
		switch token, err := im.in.ReadToken(); {
		case err != nil:
			return err
		case token.Kind() == '[' && im.in.StackDepth() == 1, token.Kind() == ']':
		case token.Kind() != '{':
			return fmt.Errorf(`found %s where a record such as {"key":"k","type":"string","value":"v"} should be`, describe(token.Kind()))
		default:
			if err := im.readRecord(); err != nil {
				return err
			}
		}
	}
	im.text.at -= len(im.top.UnreadBuffer())
	im.text.atLine = im.lines.lineAt(im.top.InputOffset())
	return nil
}

func (im *importer) readRecord() error {
	r := &im.record
	im.firstLine = im.lines.lineAt(im.in.InputOffset() - 1)
	r.Offset = int64(im.firstLine)
	err := im.members(func(name string) error {
		if slices.Contains(r.names, name) {
			return fmt.Errorf("the record has %q twice", name)
		}
		r.names = append(r.names, name)
		// A collection is written as it is read, so that it need not fit in memory.
		if name == "value" && r.hasKey && (rules.IsCollection(r.Type) || r.Type == format.TypeStream || r.Type == format.TypeArray) {
			return im.writeValue()
		}
		v, err := im.in.ReadValue()
		if err != nil {
			return err
		}
		if err := r.set(name, v); err != nil {
			return fmt.Errorf("%.40q: %w", name, err)
		}
		return nil
	})
	if err == nil {
		err = r.validate()
	}
	if err != nil {
		return err
	}
	return im.finishRecord()
}

// finishRecord writes what had to wait for the last member.
func (im *importer) finishRecord() (err error) {
	r := &im.record
	switch {
	case !r.Type.IsKey():
		im.counts.Records++
		return im.writeOther()
	case r.written:
	case r.held == nil:
		err = im.writeDocument()
	default:
		im.in = im.restart(&im.inner, bytes.NewReader(r.held))
		err = im.writeValue()
	}
	if err != nil {
		return err
	}
	im.counts.addKey(r, r.hasEncoding && !rules.IsEncoded(r.Type))
	im.out.Revise(&r.Record)
	return im.out.EndValue()
}

// members calls each for the members of an object whose "{" has been read.
func (im *importer) members(each func(name string) error) error {
	return im.until('}', func() error {
		name, err := im.in.ReadToken()
		if err != nil {
			return err
		}
		return each(name.String())
	})
}

// until calls each up to the closing token, and reads that.
func (im *importer) until(closer jsontext.Kind, each func() error) error {
	for im.in.PeekKind() != closer {
		if err := each(); err != nil {
			return err
		}
		im.lines.lineAt(im.top.InputOffset()) // lets go of the lines passed
	}
	_, err := im.in.ReadToken()
	return err
}

func (im *importer) writeOther() (err error) {
	r := &im.record
	if r.Type == format.TypeSlotImport {
		var spans [][2]int
		err = json.Unmarshal(r.held, &spans)
		r.Extent = &format.Extent{}
		for _, span := range spans {
			r.Extent.Slots = append(r.Extent.Slots, format.SlotRange{First: span[0], Last: span[1]})
		}
	} else {
		r.Data, err = decodeBytes(nil, r.held)
		r.Module = moduleOf(r.Data)
	}
	if err != nil {
		return err
	}
	return im.out.WriteRecord(&r.Record)
}
