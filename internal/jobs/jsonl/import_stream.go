package jsonl

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rdbzl/rdbzl/format"
)

// streamTail is all of a stream but its entries. Its members may come in any
// order, so it is gathered and then written in the file's.
type streamTail struct {
	entries      uint64
	lastEntry    streamID
	firstEntry   streamID
	lastID       *streamID
	firstID      *streamID
	maxDeletedID *streamID
	entriesAdded *unsigned
	groups       []group
	idempotency  *idempotency
}

type group struct {
	Name        scalar     `json:"name"`
	LastID      streamID   `json:"last_id"`
	EntriesRead *integer   `json:"entries_read"`
	Pending     []pending  `json:"pending"`
	Consumers   []consumer `json:"consumers"`
	Unowned     []streamID `json:"unowned"`
}

type pending struct {
	ID            streamID `json:"id"`
	DeliveryMS    integer  `json:"delivery_ms"`
	DeliveryCount unsigned `json:"delivery_count"`
}

type consumer struct {
	Name     scalar     `json:"name"`
	SeenMS   integer    `json:"seen_ms"`
	ActiveMS *integer   `json:"active_ms"`
	Pending  []streamID `json:"pending"`
}

type idempotency struct {
	DurationSeconds unsigned `json:"duration_seconds"`
	MaxEntries      unsigned `json:"max_entries"`
	Producers       []struct {
		Name     scalar `json:"name"`
		Produced []struct {
			Name scalar   `json:"name"`
			ID   streamID `json:"id"`
		} `json:"produced"`
	} `json:"producers"`
	IDsAdded   unsigned `json:"ids_added"`
	Duplicates unsigned `json:"duplicates"`
}

// fieldList is an entry's names and values, as a flat array or as an object.
type fieldList []format.Value

func (l *fieldList) UnmarshalJSON(v []byte) error {
	in := jsontext.NewDecoder(bytes.NewBuffer(v), jsontext.AllowDuplicateNames(true))
	if opener, err := in.ReadToken(); err != nil || opener.Kind() != '[' && opener.Kind() != '{' {
		return errors.New(`an entry's fields are an array such as ["name", "value"]`)
	}
	for in.PeekKind() != ']' && in.PeekKind() != '}' {
		item, err := in.ReadValue()
		if err != nil {
			return err
		}
		field, err := decodeBytes(nil, item)
		if err != nil {
			return err
		}
		*l = append(*l, format.Bytes(field))
	}
	return nil
}

// streamFrom reads a stream, of which tail counts the entries that are written already.
func (im *importer) streamFrom(tail *streamTail) error {
	if err := im.open('{', `an object with "entries"`); err != nil {
		return err
	}
	var names []string
	err := im.members(func(name string) error {
		if slices.Contains(names, name) {
			return fmt.Errorf("the stream has %q twice", name)
		}
		names = append(names, name)
		switch name {
		case "entries":
			return im.within('[', func() error { return im.entry(tail) })
		case "last_id":
			return im.unmarshal(&tail.lastID)
		case "first_id":
			return im.unmarshal(&tail.firstID)
		case "max_deleted_id":
			return im.unmarshal(&tail.maxDeletedID)
		case "entries_added":
			return im.unmarshal(&tail.entriesAdded)
		case "groups":
			return im.unmarshal(&tail.groups)
		case "idempotency":
			return im.unmarshal(&tail.idempotency)
		}
		return fmt.Errorf(`a stream has no member %.40q; the usual ones are "entries", "last_id" and "groups"`, name)
	})
	if err != nil {
		return err
	}
	return im.writeTail(tail)
}

func (im *importer) entry(tail *streamTail) error {
	var entry struct {
		ID     *streamID `json:"id"`
		Fields fieldList `json:"fields"`
	}
	if err := im.unmarshal(&entry); err != nil {
		return err
	}
	if entry.ID == nil {
		return errors.New(`a stream entry has no "id"`)
	}
	return im.writeEntry(tail, format.StreamID(*entry.ID), entry.Fields)
}

func (im *importer) writeEntry(tail *streamTail, id format.StreamID, fields []format.Value) error {
	tail.lastEntry = streamID(id)
	if tail.entries == 0 {
		tail.firstEntry = streamID(id)
	}
	tail.entries++
	im.entryPart.ID, im.entryPart.Fields = id, fields
	im.element.Kind, im.element.Stream = format.StreamEntry, &im.entryPart
	return im.out.WriteElement(&im.element)
}

// part writes one element. The encoder keeps its first error.
func (im *importer) part(kind format.ElementKind, part format.StreamPart) {
	_ = im.out.WriteElement(&format.Element{Kind: kind, Stream: &part})
}

func orElse[T any](given *T, fallback T) T {
	if given == nil {
		return fallback
	}
	return *given
}

func (im *importer) writeTail(tail *streamTail) error {
	im.part(format.StreamState, format.StreamPart{
		ID: format.StreamID(orElse(tail.lastID, tail.lastEntry)), Length: tail.entries,
		HasCounters:  tail.entriesAdded != nil || tail.maxDeletedID != nil,
		EntriesAdded: uint64(orElse(tail.entriesAdded, 0)), MaxDeletedID: format.StreamID(orElse(tail.maxDeletedID, streamID{})),
		FirstID: format.StreamID(tail.first()),
	})
	for i := range tail.groups {
		if err := im.writeGroup(&tail.groups[i]); err != nil {
			return err
		}
	}
	if state := tail.idempotency; state != nil {
		im.part(format.StreamIdempotency, format.StreamPart{DurationSeconds: uint64(state.DurationSeconds), MaxEntries: uint64(state.MaxEntries)})
		for _, producer := range state.Producers {
			im.part(format.StreamProducer, format.StreamPart{Name: format.Bytes(producer.Name)})
			for _, produced := range producer.Produced {
				im.part(format.StreamProduced, format.StreamPart{Name: format.Bytes(produced.Name), ID: format.StreamID(produced.ID)})
			}
		}
		im.part(format.StreamIdempotencyTotals, format.StreamPart{IDsAdded: uint64(state.IDsAdded), Duplicates: uint64(state.Duplicates)})
	}
	return im.out.Err()
}

// first lets the entries decide, since somebody may have removed some.
func (t *streamTail) first() streamID {
	if t.entries > 0 {
		return t.firstEntry
	}
	return orElse(t.firstID, streamID{})
}

func (im *importer) writeGroup(g *group) error {
	if g.Name == nil || slices.ContainsFunc(g.Consumers, func(c consumer) bool { return c.Name == nil }) {
		return errors.New(`a group or consumer has no "name"`)
	}
	im.part(format.StreamGroup, format.StreamPart{
		Name: format.Bytes(g.Name), ID: format.StreamID(g.LastID), HasCounters: g.EntriesRead != nil, EntriesRead: int64(orElse(g.EntriesRead, -1)),
	})
	for _, p := range g.Pending {
		im.part(format.StreamPending, format.StreamPart{ID: format.StreamID(p.ID), DeliveryMS: int64(p.DeliveryMS), DeliveryCount: uint64(p.DeliveryCount)})
	}
	for _, c := range g.Consumers {
		im.part(format.StreamConsumer, format.StreamPart{
			Name: format.Bytes(c.Name), SeenMS: int64(c.SeenMS), HasCounters: c.ActiveMS != nil, ActiveMS: int64(orElse(c.ActiveMS, -1)),
		})
		for _, id := range c.Pending {
			im.part(format.StreamOwned, format.StreamPart{ID: format.StreamID(id)})
		}
	}
	for _, id := range g.Unowned {
		im.part(format.StreamUnowned, format.StreamPart{ID: format.StreamID(id)})
	}
	return nil
}
