package jsonl

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// strict refuses a misspelt member, whose data would otherwise be dropped.
var strict = json.RejectUnknownMembers(true)

func (im *importer) writeValue() error {
	r := &im.record
	r.written, im.element = true, format.Element{}
	if err := im.out.WriteRecord(&r.Record); err != nil {
		return err
	}
	switch r.Type {
	case format.TypeString:
		return im.item()
	case format.TypeList, format.TypeSet:
		return im.within('[', im.item)
	case format.TypeZSet:
		if im.in.PeekKind() == '{' {
			return im.within('{', im.scored)
		}
		return im.within('[', func() error { return im.pair(`["member", score]`, im.scored) })
	case format.TypeHash:
		return im.within('{', im.hashField)
	case format.TypeArray:
		return im.array()
	case format.TypeStream:
		return im.streamFrom(new(streamTail))
	default:
		return im.opaque()
	}
}

func (im *importer) open(opener jsontext.Kind, what string) error {
	token, err := im.in.ReadToken()
	if err == nil && token.Kind() != opener {
		err = fmt.Errorf("found %s in the %s where %s should be", describe(token.Kind()), im.record.Type, what)
	}
	return err
}

// within calls each for the items of an array or the members of an object.
func (im *importer) within(opener jsontext.Kind, each func() error) error {
	if err := im.open(opener, describe(opener)); err != nil {
		return err
	}
	if opener == '[' {
		return im.until(']', each)
	}
	return im.until('}', each)
}

// pair reads an array of two items with both.
func (im *importer) pair(shape string, both func() error) error {
	if err := im.open('[', shape); err != nil {
		return err
	}
	if err := both(); err != nil {
		return err
	}
	return im.open(']', "the end of "+shape)
}

// next reads the next value, which must not be the end of an array.
func (im *importer) next() (jsontext.Value, error) {
	if im.in.PeekKind() == ']' {
		return nil, fmt.Errorf("a pair in the %s is incomplete", im.record.Type)
	}
	return im.in.ReadValue()
}

func (im *importer) readBytes(buf *[]byte, into *format.Value) error {
	v, err := im.next()
	if err == nil {
		*buf, err = decodeBytes(*buf, v)
		*into = format.Bytes(*buf)
	}
	return err
}

// item reads a string, or one with an expiry, and writes the element.
func (im *importer) item() error {
	e, t := &im.element, im.record.Type
	e.HasExpiry, e.ExpireMS = false, 0
	if im.in.PeekKind() != '{' || t != format.TypeHash && t != format.TypeSet {
		if err := im.readBytes(&im.value, &e.Value); err != nil {
			return err
		}
		return im.out.WriteElement(e)
	}
	var expiring struct {
		Value    scalar  `json:"value"`
		ExpireMS *expiry `json:"expire_ms"`
	}
	if err := im.unmarshal(&expiring); err != nil {
		return err
	}
	if expiring.Value == nil {
		return fmt.Errorf(`an object in a %s must be {"value": ..., "expire_ms": ...}`, t)
	}
	e.Value, e.HasExpiry = format.Bytes(expiring.Value), expiring.ExpireMS != nil
	if e.HasExpiry {
		e.ExpireMS = int64(*expiring.ExpireMS)
		im.counts.addExpiry(e.ExpireMS, im.record.Offset)
	}
	return im.out.WriteElement(e)
}

// unmarshal reads the next value whole, refusing unknown and repeated members.
func (im *importer) unmarshal(into any) error {
	v, err := im.next()
	if err != nil {
		return err
	}
	return json.Unmarshal(v, into, strict)
}

func (im *importer) hashField() error {
	if err := im.readBytes(&im.field, &im.element.Field); err != nil {
		return err
	}
	return im.item()
}

func (im *importer) scored() error {
	if err := im.readBytes(&im.value, &im.element.Value); err != nil {
		return err
	}
	return im.writeScore()
}

func (im *importer) writeScore() error {
	v, err := im.next()
	if err == nil {
		im.element.Score, err = parseScore(v)
	}
	if err != nil {
		return err
	}
	return im.out.WriteElement(&im.element)
}

func (im *importer) array() error {
	if err := im.open('{', `an object with "items"`); err != nil {
		return err
	}
	return im.members(func(name string) error {
		switch name {
		case "items":
			return im.within('[', func() error { return im.pair("[index, value]", im.arrayItem) })
		case "insert_index":
			if err := im.readIndex(format.ArrayCursor); err != nil {
				return err
			}
			return im.out.WriteElement(&im.element)
		}
		return fmt.Errorf(`an array has "items" and "insert_index", not %.40q`, name)
	})
}

func (im *importer) readIndex(kind format.ElementKind) error {
	v, err := im.next()
	im.element = format.Element{Kind: kind}
	if err == nil {
		im.element.Index, err = parseUnsigned(v, math.MaxUint64)
	}
	return err
}

func (im *importer) arrayItem() error {
	if err := im.readIndex(format.Item); err != nil {
		return err
	}
	if im.in.PeekKind() != '{' {
		return im.item()
	}
	var number struct {
		Float jsontext.Value `json:"float"`
		Bits  string         `json:"bits"`
	}
	err := im.unmarshal(&number)
	im.element.Kind = format.ArrayFloat
	if err == nil {
		im.element.Score, err = parseScore(number.Float)
	}
	if err != nil {
		return err
	}
	if number.Bits != "" {
		bits, err := strconv.ParseUint(number.Bits, 16, 64)
		if err != nil || !math.IsNaN(math.Float64frombits(bits)) || !math.IsNaN(im.element.Score) {
			return errors.New(`"bits" tells in hex which NaN a "float" of "NaN" is; remove it from any other number`)
		}
		im.element.Score = math.Float64frombits(bits)
	}
	return im.out.WriteElement(&im.element)
}

func (im *importer) opaque() error {
	r := &im.record
	if r.Type == format.TypeOpaque && r.Encoding == 0 {
		return errors.New(`the opaque value has no known "encoding"`)
	}
	if err := im.readBytes(&im.value, &im.element.Value); err != nil {
		return err
	}
	if r.Type == format.TypeModule {
		r.Encoding = format.EncodingModule
	}
	document, _ := decode.JSONText(r.Encoding, moduleOf(im.value), im.value, format.Limits{})
	if r.hasDocument && !bytes.Equal(document, r.document) {
		return errors.New(`"json" differs from the payload in "value", and only the payload is imported; to import the document as it is in "json", remove "value"`)
	}
	return im.out.WriteElement(&im.element)
}

// moduleOf returns the id that a module's data starts with, or 0.
func moduleOf(data []byte) format.ModuleID {
	if len(data) == 0 || wire.LengthSize(data[0]) == 0 || wire.LengthSize(data[0]) > len(data) {
		return 0
	}
	return format.ModuleID(wire.Length(data[:wire.LengthSize(data[0])]))
}
