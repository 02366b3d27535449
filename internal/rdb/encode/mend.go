package encode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/support/spool"
	"github.com/rdbzl/rdbzl/listpack"
)

// Servers that share an encoding still differ on some values in it; see
// rules.Traits. Whether a value is one of those shows only at its end. So a value
// that may be is held back, and then passed on raw or rebuilt.

// unwanted returns the traits for which a value of type t is rebuilt.
func (e *Encoder) unwanted(t format.Type) rules.Traits {
	if t != format.TypeStream {
		return e.target.Avoided
	}
	// A stream's nodes can only be listpacks, so one form of back-length must stay.
	traits := e.target.Avoided&^rules.BackLengths | rules.SharedPending
	switch {
	case e.target.Assumed && e.target.Refused&rules.BackLengths == 0: // nothing is better evidence than the file
		return traits
	case e.target.BackLengths() == listpack.Standard:
		return traits | rules.ShortBackLength
	}
	return traits | rules.UsualBackLength
}

// backLengthsIn returns the forms of back-length that d reads.
func backLengthsIn(d *decode.Decoder) rules.Traits {
	if d.ListpackVariant() == listpack.Standard {
		return rules.UsualBackLength
	}
	return rules.BackLengths
}

// mayNeedMending reports whether d's untouched value may have an unwanted trait.
func (e *Encoder) mayNeedMending(d *decode.Decoder) bool {
	t := d.Encoding().Type()
	return t == format.TypeStream || t == format.TypeArray || e.target.Avoided&backLengthsIn(d) != 0 && d.MayHaveBoundaryEntry()
}

// oftenNeedsMending reports whether real servers write such values with a trait
// that is unwanted here, as opposed to one that only damage makes.
func (e *Encoder) oftenNeedsMending(d *decode.Decoder) bool {
	t, likely := d.Encoding().Type(), rules.Traits(0)
	if t == format.TypeStream {
		likely = rules.DeadNode | rules.ReadPastAdded
	}
	if t != format.TypeArray && (!e.target.Assumed || d.Version() != e.version) {
		likely |= backLengthsIn(d)
	}
	return e.unwanted(t)&likely != 0
}

// A holder takes the bytes of a value that may have to be rebuilt.
type holder struct {
	encoder  *Encoder
	key      *format.Record
	encoding format.Encoding
	bytes    spool.Spool
	// A patient holder takes a value of any size. Any other releases it to the
	// output rather than use a temporary file for what is nearly always in order.
	patient, released bool
}

// heldInMemory is the size up to which any holder keeps a value.
const heldInMemory = 1 << 20

func (h *holder) Write(p []byte) (int, error) {
	if !h.released && !h.patient && len(p) > heldInMemory-len(h.bytes.Tail) {
		h.release()
	}
	if h.released {
		return (*rawSink)(h.encoder).Write(p)
	}
	return h.bytes.Write(p)
}

func (h *holder) release() {
	e := h.encoder
	h.released = true
	e.admit(h.key)
	e.writeHead(h.key, h.encoding)
	_, err := h.bytes.WriteTo((*rawSink)(e))
	e.stop(err)
}

func (e *Encoder) copyOrMend(r *format.Record, d *decode.Decoder) {
	h := &e.holder
	defer h.bytes.Reset()
	h.encoder, h.key, h.encoding, h.patient, h.released = e, r, d.Encoding(), e.options.Patient || e.oftenNeedsMending(d), false
	if r.Type == format.TypeStream { // two owners are then a trait, and no error
		defer d.SetReporting(d.SetReporting(true))
	}
	e.stop(d.Raw(h, e.narrowsLengths()))
	found := d.Traits() & e.unwanted(r.Type)
	switch refused := found & (e.target.Refused | rules.SharedPending); {
	case e.err != nil:
	case h.released && refused != 0:
		e.stop(rdberr.WithKey(rdberr.New(format.ErrInvalid, "%s, and the %s is too large to mend in passing; convert it with the option Reencode", refused, r.Type), r.DB, r.Key))
	case found == 0 || h.released:
		if !h.released {
			h.release()
		}
		e.countTiedStream(r.Type == format.TypeStream && d.Traits()&rules.BackLengths != 0)
	default:
		again := d.Probe()
		again.ResetValue(h.bytes.Reader(), h.encoding, r)
		e.rebuild(r, again, found)
	}
}

// rebuild writes d's value from its elements, which drops the traits found.
func (e *Encoder) rebuild(r *format.Record, d *decode.Decoder, found rules.Traits) {
	if e.WriteRecord(r) != nil {
		return
	}
	e.value.stream.repaired = found&^(rules.BackLengths|rules.SharedPending) != 0
	e.addElements(d, nil)
	e.stop(e.EndValue())
}

// countTiedStream takes whether the stream just written has a boundary entry.
func (e *Encoder) countTiedStream(hasBoundaryEntry bool) {
	if hasBoundaryEntry && e.target.AvoidsBoundaryEntries() {
		e.census.TiedStreams++
	}
}
