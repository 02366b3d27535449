package jsonl

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// Import writes the records in r to out, which must be Revisable. The records
// may stand one after the other or in arrays, with any white space. It returns
// their number.
func Import(r io.Reader, out *encode.Encoder) (records int, err error) {
	decoded, err := escape.ToUTF8(r)
	if err != nil {
		return 0, err
	}
	im := &importer{out: out, lines: lineCounter{Reader: decoded}}
	// The encoder finds duplicate fields, also those that are spelled apart.
	im.top = jsontext.NewDecoder(&im.lines, jsontext.AllowDuplicateNames(true))
	for {
		im.in, im.firstLine, im.record = im.top, 0, record{names: im.record.names[:0]}
		switch token, err := im.in.ReadToken(); {
		case err == io.EOF:
			return records, nil
		case err != nil:
			return records, im.locate(err)
		case token.Kind() == '[' && im.in.StackDepth() == 1, token.Kind() == ']':
		case token.Kind() != '{':
			return records, im.locate(fmt.Errorf(`found %s where a record such as {"key":"k","type":"string","value":"v"} should be`, describe(token.Kind())))
		default:
			if err := im.readRecord(); err != nil {
				return records, im.locate(err)
			}
			records++
		}
	}
}

type importer struct {
	out   *encode.Encoder
	lines lineCounter
	// in is top, or reads a value that had to wait for its record's type.
	top, in   *jsontext.Decoder
	firstLine int

	record       record
	element      format.Element
	field, value []byte
}

// locate says on which line and for which key err arose.
func (im *importer) locate(err error) error {
	if im.lines.failure != nil && rdberr.As(im.lines.failure) == nil {
		return im.lines.failure
	}
	offset, class, reason := im.top.InputOffset(), format.ErrInvalid, err.Error()
	syntax, isSyntax := errors.AsType[*jsontext.SyntacticError](err)
	semantic, isSemantic := errors.AsType[*json.SemanticError](err)
	switch inner := rdberr.As(err); {
	case inner != nil:
		class, reason = inner.Class, inner.Reason
		if errors.Is(err, im.lines.failure) {
			offset = im.lines.read
		}
	case errors.Is(err, im.out.Err()):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		class, reason, offset = format.ErrTruncated, "the input ends in the middle of the JSON", max(im.lines.read-1, offset)
	case isSyntax && !isSemantic:
		class, reason, offset = format.ErrCorrupt, fmt.Sprintf("this is no valid JSON: %v", syntax.Err), max(syntax.ByteOffset, offset)
		if strings.Contains(reason, "UTF-8") {
			reason += "; save the file as UTF-8, and write other bytes as base64:"
		}
	case isSemantic:
		reason = fmt.Sprintf("at %.80q: %v", semantic.JSONPointer, cmp.Or(semantic.Err, fmt.Errorf("%s is out of place", describe(semantic.JSONKind))))
	}
	line := im.lines.lineAt(offset)
	place := fmt.Sprintf("line %d", line)
	if im.firstLine != 0 && im.firstLine != line {
		place += fmt.Sprintf(", in the record that starts on line %d", im.firstLine)
	}
	located := rdberr.New(class, "%s: %s", place, reason)
	if im.record.hasKey {
		return rdberr.WithKey(located, im.record.DB, im.record.Key)
	}
	return located
}

func (im *importer) readRecord() error {
	r := &im.record
	im.firstLine = im.lines.lineAt(im.in.InputOffset() - 1)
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
	switch {
	case err != nil:
		return err
	case r.Type == 0:
		return errors.New(`the record has no "type"`)
	case r.held == nil && !r.written && !(r.hasDocument && rules.IsEncoded(r.Type)):
		return errors.New(`the record has no "value"`)
	case r.Type.IsKey() != r.hasKey && r.hasKey:
		return fmt.Errorf(`a record of type %s has no "key"`, r.Type)
	case r.Type.IsKey() != r.hasKey:
		return errors.New(`the record has no "key"`)
	case !r.Type.IsKey():
		return im.writeOther()
	case !r.written && r.held == nil:
		if err := im.writeDocument(); err != nil {
			return err
		}
	case !r.written:
		im.in = jsontext.NewDecoder(bytes.NewBuffer(r.held), jsontext.AllowDuplicateNames(true))
		if err := im.writeValue(); err != nil {
			return err
		}
	}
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
