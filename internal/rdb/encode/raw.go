package encode

import (
	"bufio"
	"errors"
	"io"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/vectorset"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// copyRaw passes on the bytes of a value that is not empty, in an encoding that
// the version has. It rebuilds the value only if the target would refuse it.
func (e *Encoder) copyRaw(r *format.Record, d *decode.Decoder) {
	if r.Type != format.TypeString && !e.strictEnough(d) {
		e.copyRawStrictly(r, d)
		return
	}
	switch encoding := d.Encoding(); {
	case encoding == format.EncodingHashTemplateListpackRef:
		e.stop(e.inlinePackedTemplate(r, d))
	case encoding == format.EncodingHashTemplateRef:
		e.stop(e.inlineTemplate(r, d))
	case encoding == format.EncodingModule && !e.target.Assumed && vectorset.MayRefuse(e.target.Server, r):
		e.stop(e.copyOlderVectorSet(r, d))
	case encoding != format.EncodingString && e.mayNeedMending(d):
		e.copyOrMend(r, d)
	default:
		e.stop(e.passOn(r, d))
	}
	if e.err == nil && d.Empty() { // which took too many empty nodes to tell beforehand
		e.stop(rdberr.WithKey(rdberr.New(format.ErrInvalid, "the %s has only empty nodes; leave it out with the option Filter.Exclude", r.Type), r.DB, r.Key))
	}
	e.flushIfFull()
}

func (e *Encoder) passOn(r *format.Record, d *decode.Decoder) error {
	e.admit(r)
	e.writeHead(r, d.Encoding())
	return d.Raw((*rawSink)(e), e.narrowsLengths())
}

func (e *Encoder) narrowsLengths() bool { return !e.version.Has(format.FeatureWideLengths) }

// strictEnough reports whether d finds all the duplicates that e must refuse.
func (e *Encoder) strictEnough(d *decode.Decoder) bool {
	return d.Strictness() == decode.Thorough || d.Strictness() == e.options.strictness()
}

// copyRawStrictly is copyRaw from a decoder that would let duplicates through.
func (e *Encoder) copyRawStrictly(r *format.Record, d *decode.Decoder) {
	defer d.SetStrictness(d.Strictness())
	d.SetStrictness(e.options.strictness())
	e.copyRaw(r, d)
	if e.err == nil {
		return
	}
	if fault := rdberr.As(e.err); fault != nil && strings.HasPrefix(fault.Reason, "duplicate ") {
		e.err = invalidInput{e.err}
	}
}

// An invalidInput is a duplicate in the bytes of a value. Besides its own class
// it matches format.ErrInvalid, as does a duplicate among elements.
type invalidInput struct{ error }

func (i invalidInput) Unwrap() error { return i.error }

func (invalidInput) Is(target error) bool { return errors.Is(target, format.ErrInvalid) }

// WriteRaw writes a key whose value, in r.Encoding, is all of raw.
func (e *Encoder) WriteRaw(r *format.Record, raw io.Reader) error {
	if e.EndValue() != nil {
		return e.err
	}
	e.Revise(r)
	e.writeRaw(raw)
	return e.err
}

func (e *Encoder) writeRaw(raw io.Reader) {
	key := &e.key
	if key.Type == format.TypeModule {
		ahead := bufio.NewReaderSize(raw, 2*longestLength)
		start, err := ahead.Peek(longestLength)
		if err != io.EOF { // the decoder says what is missing
			e.stop(err)
		}
		key.Module, raw = moduleOf(start), ahead
	}
	switch {
	case e.err != nil, key.Encoding.Type() == key.Type && e.cannotHold(key):
	case key.Encoding.Type() == 0 || key.Encoding.Type() != key.Type:
		e.invalid("%s is no encoding of a %s", key.Encoding, key.Type)
	case !e.holds(key.Encoding):
		e.invalid("%s has no %s encoding; write the value's elements instead", e.version, key.Encoding)
	default:
		e.validateAndCopy(key, raw)
	}
}

func (e *Encoder) validateAndCopy(key *format.Record, raw io.Reader) {
	if e.raw == nil || e.raw.Version() != e.version {
		e.raw = decode.NewBare(e.version, decode.Options{})
	}
	e.raw.ResetValue(raw, key.Encoding, key)
	empty := e.raw.Empty()
	if !empty {
		e.copyRaw(key, e.raw)
	}
	e.stop(e.raw.EndValue())
	if empty {
		e.invalid("the %s is empty, and a server holds no empty %[1]s", key.Type)
	}
}

func (e *Encoder) addPiece(element *format.Element) {
	e.value.count++
	e.value.body.Tail = element.Value.AppendTo(e.value.body.Tail)
}

func (e *Encoder) finishOpaque() {
	if e.key.Type == format.TypeModule {
		e.key.Encoding = format.EncodingModule
	}
	e.writeRaw(e.value.body.Reader())
}
