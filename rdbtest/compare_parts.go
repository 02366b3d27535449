package rdbtest

import (
	"cmp"
	"fmt"
	"strconv"
	"time"

	"github.com/rdbzl/rdbzl/snapshot"
)

// A label names one part of a key, such as `field "name"` or `item 3`.
type label struct {
	kind string
	// name is set where the kind has one, and so are those in a group.
	name, group    string
	named, inGroup bool
	index          uint64
	indexed        bool
}

func (l label) String() string {
	text := l.kind
	if l.named {
		text += " " + quoted(l.name)
	}
	if l.indexed {
		text += " " + strconv.FormatUint(l.index, 10)
	}
	if l.inGroup {
		text += " of group " + quoted(l.group)
	}
	return text
}

func (l label) compare(other label) int {
	return cmp.Or(cmp.Compare(l.group, other.group), cmp.Compare(l.kind, other.kind), cmp.Compare(l.name, other.name), cmp.Compare(l.index, other.index))
}

func named(kind, name string) label { return label{kind: kind, name: name, named: true} }

func indexed(kind string, index uint64) label { return label{kind: kind, index: index, indexed: true} }

// A part is what a label has. The zero part stands for none.
type part struct {
	text string
	// isData marks the user's own bytes, which are quoted for display.
	isData bool
}

func data(text string) part { return part{text, true} }

func described(pattern string, args ...any) part { return part{text: fmt.Sprintf(pattern, args...)} }

func when(t time.Time) part {
	if t.IsZero() {
		return part{}
	}
	return part{text: time.UnixMilli(t.UnixMilli()).UTC().Format(time.RFC3339Nano)}
}

const shownBytes = 60

func quoted(text string) string {
	if len(text) > shownBytes {
		return fmt.Sprintf("%q... (%d bytes)", text[:shownBytes], len(text))
	}
	return strconv.Quote(text)
}

// contrast shows two parts. Of long ones it shows where they first differ.
func contrast(a, b part) (string, string) {
	same := 0
	for same < min(len(a.text), len(b.text)) && a.text[same] == b.text[same] {
		same++
	}
	show := func(p part) string {
		switch from := same - shownBytes/2; {
		case p == part{}:
			return "none"
		case !p.isData:
			return p.text
		case from > shownBytes/2:
			return fmt.Sprintf("%s from byte %d", quoted(p.text[from:]), from)
		}
		return quoted(p.text)
	}
	return show(a), show(b)
}

// parts has all that is compared of a key.
type parts map[label]part

func (p parts) set(l label, value part) {
	if value != (part{}) {
		p[l] = value
	}
}

func partsOf(key snapshot.Key) parts {
	p := parts{}
	p.set(label{kind: "expiry"}, when(key.Expires))
	switch value := key.Value.(type) {
	case snapshot.String:
		p.set(label{kind: "value"}, data(string(value)))
	case snapshot.List:
		for i, item := range value {
			p.set(indexed("item", uint64(i)), data(item))
		}
	case snapshot.Set:
		for member, present := range value {
			if present {
				p.set(named("member", member), part{text: "one"})
			}
		}
	case snapshot.SortedSet:
		for member, score := range value {
			p.set(named("score of", member), described("%v", score+0)) // servers drop the sign of a zero, as adding 0 does
		}
	case snapshot.Hash:
		for name, field := range value {
			p.set(named("field", name), data(field.Value))
			p.set(named("expiry of field", name), when(field.Expires))
		}
	case *snapshot.Array:
		p.addArray(value)
	case *snapshot.Stream:
		p.addStream(value)
	case *snapshot.Opaque:
		p.set(label{kind: "encoded " + value.Encoding.String()}, data(string(value.Encoded)))
	}
	return p
}

func (p parts) addArray(array *snapshot.Array) {
	if array.InsertIndex != nil {
		p.set(label{kind: "insert index"}, described("%d", *array.InsertIndex))
	}
	for index, item := range array.Items {
		if item.IsFloat {
			p.set(indexed("item", index), described("the float %v", item.Float))
		} else {
			p.set(indexed("item", index), data(item.Text))
		}
	}
}

func (p parts) addStream(stream *snapshot.Stream) {
	lastID := stream.LastID
	for _, entry := range stream.Entries {
		for i, field := range entry.Fields {
			kind := [...]string{"name", "value"}[i%2]
			p.set(indexed(fmt.Sprintf("entry %s, %s", entry.ID, kind), uint64(i/2)), data(field))
		}
		if entry.ID.Compare(lastID) > 0 {
			lastID = entry.ID
		}
	}
	p.set(label{kind: "last id"}, described("%s", lastID))
	for _, group := range stream.Groups {
		set := func(l label, value part) {
			l.group, l.inGroup = group.Name, true
			p.set(l, value)
		}
		set(label{kind: "last id"}, described("%s", group.LastID))
		for _, pending := range group.Pending {
			owner := "consumer " + strconv.Quote(pending.Consumer)
			if pending.Unowned {
				owner = "no consumer"
			} else { // as in writing a Stream, an owner need not be listed
				set(named("consumer", pending.Consumer), described("one seen at %s", cmp.Or(when(pending.Delivered).text, "no time")))
			}
			set(label{kind: "pending entry " + pending.ID.String()}, described("%d deliveries to %s, at %s", pending.Deliveries, owner, cmp.Or(when(pending.Delivered).text, "no time")))
		}
		for _, consumer := range group.Consumers {
			set(named("consumer", consumer.Name), described("one seen at %s", cmp.Or(when(consumer.Seen).text, "no time")))
		}
	}
}
