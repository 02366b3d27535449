package keyspace

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A sink takes the elements of a decoded value. The encoder keeps its first
// error, so that those who write need not look.
type sink struct {
	encoder *encode.Encoder
	element format.Element
	part    format.StreamPart
	scratch []byte
}

func (s *sink) add(element format.Element) {
	s.element = element
	_ = s.encoder.WriteElement(&s.element)
	s.scratch = s.scratch[:0]
}

func (s *sink) addPart(kind format.ElementKind, part format.StreamPart) {
	s.part = part
	s.add(format.Element{Kind: kind, Stream: &s.part})
}

// text lends a string as a Value until the next element is added.
func (s *sink) text(text string) format.Value {
	start := len(s.scratch)
	s.scratch = append(s.scratch, text...)
	return format.Bytes(s.scratch[start:])
}

// open returns a Decoder at the start of a stored value.
func (k *Keyspace) open(e *entry, key *format.Record) *decode.Decoder {
	d := k.ownReader
	if e.fromBase {
		d = k.baseReader
	}
	d.ResetValue(io.NewSectionReader(&k.values, e.offset, e.size), e.encoding, key)
	return d
}

// decode turns a stored value into a decoded one.
func (k *Keyspace) decode(e *entry, db int, key []byte) error {
	d := k.open(e, &format.Record{DB: db, Key: key})
	e.encoding = 0
	if e.typ == format.TypeString {
		value, err := d.ReadString()
		e.text = value.AppendTo(nil)
		return err
	}
	e.collection = k.newCollection(e.typ)
	load := func(element *format.Element) error {
		if e.collection.load(element) {
			return nil
		}
		return rdberr.WithKey(rdberr.New(format.ErrCorrupt, "the %s has duplicate or inconsistent elements", e.typ), db, key)
	}
	if s, isStream := e.collection.(*stream); isStream {
		if err := s.loadNodes(d, load); err != nil {
			return err
		}
	}
	return d.Each(load)
}

func (k *Keyspace) newCollection(t format.Type) collection {
	switch t {
	case format.TypeList:
		return new(list)
	case format.TypeSet:
		return new(memberSet)
	case format.TypeZSet:
		return new(zset)
	case format.TypeHash:
		return new(hash)
	case format.TypeArray:
		return new(array)
	}
	return newStream(k.Host)
}

// encode writes a key with its value, in whichever state that is.
func (k *Keyspace) encode(to *encode.Encoder, r *format.Record, e *entry) error {
	r.Type, r.Encoding, r.Len = e.typ, e.encoding, 0
	if e.encoding != 0 {
		return to.Copy(r, k.open(e, r))
	}
	if err := to.WriteRecord(r); err != nil {
		return err
	}
	k.sink.encoder = to
	if e.typ == format.TypeString {
		k.sink.add(format.Element{Value: format.Bytes(e.text)})
	} else {
		e.collection.write(&k.sink)
	}
	return to.EndValue()
}

// retire writes out a key that no later command names.
func (k *Keyspace) retire(e *entry) error {
	db := e.db
	key := k.forget(e)
	if !db.survives || k.plan.slotFlushes.after(key, e.born) {
		return nil
	}
	r := &k.record
	*r = format.Record{}
	if e.extras != nil && e.record != nil {
		*r = *e.record
	}
	r.DB, r.Key, r.HasExpiry, r.ExpireMS = db.final, key, e.hasExpiry, e.expireMS
	k.Keys++
	return k.encode(k.out, r, e)
}

// store returns a stored entry with the value that write gives its encoder.
func (k *Keyspace) store(t format.Type, write func(*encode.Encoder) error) (*entry, error) {
	if k.copier == nil {
		k.copier, _ = encode.NewPayload(&k.values, k.Host.Version, encode.Options{KeepForks: true, NoCompression: true, Patient: true, Target: k.Target}) // New has accepted the version
	}
	k.copier.ResetPayload(k.Host.Version)
	start := k.values.Len()
	if err := write(k.copier); err != nil {
		return nil, err
	}
	if err := k.copier.Close(); err != nil {
		return nil, err
	}
	// A payload is a type byte, the value and a footer.
	e := &entry{typ: t, offset: start + 1, size: k.values.Len() - start - 1 - wire.PayloadFooterSize}
	if e.size <= 0 {
		return nil, rdberr.New(format.ErrInvalid, "the %s is empty", t)
	}
	var code [1]byte
	_, err := k.values.ReadAt(code[:], start)
	e.encoding, _ = k.Host.Version.Encoding(code[0])
	return e, err
}
