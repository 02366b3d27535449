package decode

import (
	"errors"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A layout reads the values of one encoding. The same two functions serve
// every way of taking a value: they differ only in whether the string
// primitives keep what they read.
type layout struct {
	// open reads what precedes the units and sets value.left.
	open func(*valueDecoder)
	// unit reads one element into element, or loads one blob.
	unit func(*valueDecoder) unit
	// counted says that the number of elements stands countOffset bytes in.
	counted     bool
	countOffset int
	// emptyBlob is set for a value that is one blob, countOffset bytes in, or
	// with nodes set a list of blobs. It is the size of a blob with no entries.
	emptyBlob uint64
	nodes     bool
	// outline, if set, lets framing pass over the value without these functions.
	outline outline
	// unique says that a duplicate member, field or index is possible and wrong.
	unique bool
	// opaque values have no units: open passes over all of it.
	opaque bool
}

type unit uint8

const (
	unitEnd unit = iota
	// unitItem is an element that counts towards the value's length, and
	// unitPart one that does not.
	unitItem
	unitPart
	unitBlob
	// unitNone is progress with nothing to show for it.
	unitNone
)

type phase uint8

const (
	noValue phase = iota
	unopened
	opened
	inBlob
	inPieces
	finished
)

// A valueDecoder reads one value, of any encoding.
//
// The phase only moves forwards, except that inBlob returns to opened at the end
// of each blob. While it is unopened, no byte of the value has been taken. A
// layout sets only the fields of element that it uses, and element is cleared
// when a value is opened. The Decoder sets the mode before each way of reading,
// except that framing lasts until whoever chose it ends it.
type valueDecoder struct {
	fieldDecoder
	value   value
	element format.Element
}

// value is the state of the value being read.
type value struct {
	layout   *layout
	encoding format.Encoding
	phase    phase
	// left counts the units to come, and count the elements so far.
	left, count uint64

	traits  rules.Traits
	members MemberSet
	// comparing is set while members is in use.
	comparing bool
	duplicate string
	blob      blobWalk
	stream    streamWalk
	minExpiry uint64
	fields    []format.Value
	// hasCursor is set until an array's cursor has been read.
	hasCursor bool

	pieces      spool.Spool
	piecesTaken int64
}

func (v *value) begin(encoding format.Encoding, l *layout) {
	v.encoding, v.layout, v.phase, v.count, v.traits = encoding, l, unopened, 0, 0
	v.duplicate = ""
}

func (v *value) endedEmpty() bool {
	return v.count == 0 && !v.layout.opaque && v.encoding.Type() != format.TypeStream
}

func (v *value) mark(trait rules.Traits, found bool) {
	if found {
		v.traits |= trait
	}
}

var (
	errNoValue    = errors.New("there is no value to read: Next has not returned a key")
	errValueBegun = errors.New("the raw value is gone: some of it has already been read")
)

// advance reads the next unit.
func (d *valueDecoder) advance() unit {
	v := &d.value
	if v.phase == unopened {
		v.phase, v.left = opened, 0
		d.element = format.Element{}
		v.layout.open(d)
		d.expectMembers(v.left)
	}
	if v.left > 0 && d.err == nil {
		v.left--
		if u := v.layout.unit(d); u != unitEnd && d.err == nil {
			return u
		}
	}
	v.phase = finished
	if v.endedEmpty() {
		d.note(format.NoteEmptyKey, d.place.keyOffset, "the %s is empty; servers skip it", v.encoding.Type())
	}
	return unitEnd
}

// Traits returns what servers differ on in the part of the value that has been
// read, in any way.
func (d *Decoder) Traits() rules.Traits { return d.value.traits }

// Count returns the number of elements read or skipped in the current value.
// For a stream those are its entries.
func (d *Decoder) Count() uint64 { return d.value.count }

// Size returns the number of bytes of the current key's record so far.
func (d *Decoder) Size() int64 { return d.position() - d.record.start }

// Encoding returns the current value's encoding.
func (d *Decoder) Encoding() format.Encoding { return d.value.encoding }

// Untouched reports whether there is a value and none of it has been read.
func (d *Decoder) Untouched() bool { return d.value.phase == unopened }

// NextElement returns the value's next element, lent until the next call, or
// io.EOF after the last.
func (d *Decoder) NextElement() (*format.Element, error) {
	v := &d.value
	for d.err == nil {
		switch v.phase {
		case inBlob:
			if d.blobElement() {
				return &d.element, nil
			}
			continue
		case inPieces:
			return d.nextPiece()
		case finished:
			return nil, io.EOF
		case noValue:
			return nil, errNoValue
		}
		if v.layout.opaque {
			d.spoolPieces()
			continue
		}
		d.mode = reading
		switch d.advance() {
		case unitItem:
			v.count++
			return &d.element, nil
		case unitPart:
			return &d.element, nil
		case unitBlob:
			v.phase = inBlob
		}
	}
	return nil, d.err
}

// LendElement is NextElement for callers that may change the element. Layouts
// set only the fields that they use, so a change would stay for the next one.
func (d *Decoder) LendElement() (*format.Element, error) {
	e, err := d.NextElement()
	if err != nil {
		return nil, err
	}
	d.lent = *e
	return &d.lent, nil
}

// Skip validates what is left of the value and drops it.
func (d *Decoder) Skip() error {
	if d.value.phase == unopened && d.value.encoding == format.EncodingString {
		d.value.phase, d.value.count = finished, 1
		if d.mode == reading {
			d.mode = skipping
		}
		d.skipString(labelString)
		return d.err
	}
	for d.skipToBlob() {
		d.skipBlob()
	}
	return d.err
}

// skipToBlob drops elements until it has loaded a blob or the value has ended.
func (d *valueDecoder) skipToBlob() bool {
	v := &d.value
	if d.mode == reading {
		d.mode = skipping
	}
	if v.phase == inPieces {
		v.pieces.Reset()
		v.phase = finished
	}
	for v.phase == inBlob && d.err == nil {
		d.blobElement()
	}
	for v.phase == unopened || v.phase == opened {
		switch d.advance() {
		case unitItem:
			v.count++
		case unitBlob:
			return true
		}
	}
	return false
}

// NextBlob returns the value's next blob, lent until the next call, or io.EOF
// at the value's end. It skips whatever is not in a blob.
func (d *Decoder) NextBlob() (*format.Blob, error) {
	if d.value.phase == noValue && d.err == nil {
		return nil, errNoValue
	}
	found := d.skipToBlob()
	if found {
		d.skipBlob()
	}
	switch {
	case d.err != nil:
		return nil, d.err
	case !found:
		return nil, io.EOF
	}
	return &d.value.blob.Blob, nil
}

// RewindBlob has NextElement give the elements of the blob that NextBlob has
// just returned.
func (d *Decoder) RewindBlob() {
	v := &d.value
	v.count -= uint64(v.blob.Elements)
	v.stream.counted -= uint64(v.stream.node.live)
	v.phase, v.comparing = inBlob, false // they have been compared
	d.openBlob()
}

// NextNode is like NextBlob for a stream, but stops after the last node, so
// that NextElement gives the rest.
func (d *Decoder) NextNode() (*format.Blob, error) {
	if d.value.phase == unopened && d.peekLength(0) == 0 || d.value.phase != unopened && d.value.stream.nodesLeft == 0 {
		return nil, io.EOF
	}
	return d.NextBlob()
}

// ReadString returns a string value, which must be untouched.
func (d *Decoder) ReadString() (format.Value, error) {
	d.value.phase, d.value.count = finished, 1
	s := d.str(labelString, &d.scratch.value)
	return s, d.err
}

// SkipString drops a string value. It returns the string's length and, unless
// it is too long to be an integer, the string.
func (d *Decoder) SkipString() (size int, short format.Value, err error) {
	const longestInt = len("-9223372036854775808")
	d.value.phase, d.mode, d.value.count = finished, skipping, 1
	if d.pos < len(d.buf) && d.buf[d.pos] < d.short {
		short = d.str(labelString, &d.scratch.value)
		return short.Len(), short, d.err
	}
	head := d.stringHead(labelString, maxString)
	if head.size > longestInt {
		d.skipBody(head, labelString)
		return head.size, format.Value{}, d.err
	}
	short = d.stringBody(head, labelString, &d.scratch.value)
	return short.Len(), short, d.err
}

// Each calls visit with each remaining element.
func (d *Decoder) Each(visit func(*format.Element) error) error {
	for {
		e, err := d.NextElement()
		if err == io.EOF && d.err == nil {
			return nil
		}
		if err == nil {
			err = visit(e)
		}
		if err != nil {
			return err
		}
	}
}
