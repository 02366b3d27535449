package diff

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/zeebo/xxh3"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

const (
	// shownBytes is how much of an element's name and text is kept.
	shownBytes = 200
	// blockSize is the step in which strings and code are compared.
	blockSize = 100
)

// An element is a part of a value as a Detail shows it.
type element struct {
	// digest stands for the part and the whole name.
	digest dedup.Digest
	// hash stands for all but the expiry.
	hash               xxh3.Uint128
	part               []byte
	name, text, expiry []byte
}

// An elementLog holds the elements of the keys that differ.
type elementLog struct {
	spool.Spool
	err error
	// group and consumer are the current ones of a stream. group may be a producer.
	group, consumer string
}

func (l *elementLog) add(part string, name, text []byte, expiry string, hash xxh3.Uint128) {
	if l.err != nil {
		return
	}
	var digest [dedup.DigestSize]byte
	dedup.Key(int(xxh3.HashString(part)>>33), name).Put(digest[:])
	l.Tail = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(append(l.Tail, digest[:]...), hash.Lo), hash.Hi)
	for _, field := range [...][]byte{[]byte(part), shorten(name), shorten(text), []byte(expiry)} {
		l.Tail = appendField(l.Tail, field)
	}
	l.err = l.Settle()
}

// element is the reverse of elementLog.add.
func (r *spoolReader) element(e *element) error {
	e.part = r.bytes(e.part, dedup.DigestSize+16)
	e.digest, e.hash = dedup.DigestAt(e.part), xxh3.Uint128{Lo: le.Uint64(e.part[dedup.DigestSize:]), Hi: le.Uint64(e.part[dedup.DigestSize+8:])}
	e.part, e.name, e.text, e.expiry = r.field(e.part), r.field(e.name), r.field(e.text), r.field(e.expiry)
	return r.err
}

// shorten cuts long text, where possible between two characters.
func shorten(text []byte) []byte {
	if len(text) <= shownBytes {
		return text
	}
	end := shownBytes
	for end > shownBytes-utf8.UTFMax && !utf8.RuneStart(text[end]) {
		end--
	}
	return fmt.Appendf(text[:end:end], "... (%d bytes)", len(text))
}

func decimal(n uint64) []byte { return strconv.AppendUint(nil, n, 10) }

func (l *elementLog) attribute(name string, text []byte) {
	l.add("attribute", []byte(name), text, "", xxh3.Hash128Seed(text, seed))
}

func (l *elementLog) attributes(r *format.Record) {
	if r.Module != 0 {
		l.attribute("module", fmt.Appendf(nil, "%s, encoding %d", r.Module.Name(), r.Module.Version()))
	}
	if r.Type == format.TypeOpaque {
		l.attribute("encoding", []byte(r.Encoding.String()))
	}
	if r.MemcachedFlags != 0 {
		l.attribute("memcached flags", decimal(uint64(r.MemcachedFlags)))
	}
	if len(r.Metadata) > 0 {
		l.attribute("module metadata", r.Metadata)
	}
	if len(r.Data) > 0 {
		l.blocks(r.Data)
	}
}

func (l *elementLog) blocks(text []byte) {
	for start := 0; start == 0 || start < len(text); start += blockSize {
		block := text[start:min(start+blockSize, len(text))]
		l.add("offset", decimal(uint64(start)), block, "", xxh3.Hash128Seed(block, seed))
	}
}

func (l *elementLog) atIndex(index uint64, v format.Value, hash xxh3.Uint128) {
	l.add("index", decimal(index), v.Bytes(), "", hash)
}

func (l *elementLog) element(t format.Type, e *format.Element, hash xxh3.Uint128) {
	var expiry string
	if e.HasExpiry {
		expiry = ExpiryText(&e.ExpireMS)
	}
	switch {
	case t == format.TypeHash:
		l.add("field", e.Field.Bytes(), e.Value.Bytes(), expiry, hash)
	case t == format.TypeSet:
		l.add("member", e.Value.Bytes(), nil, expiry, hash)
	case t == format.TypeZSet:
		l.add("member", e.Value.Bytes(), score.Append(nil, e.Score), expiry, hash)
	case e.Kind == format.ArrayCursor:
		l.attribute("insert position", decimal(e.Index))
	case e.Kind == format.ArrayFloat:
		l.add("index", decimal(e.Index), score.Append(nil, e.Score), "", hash)
	default:
		l.atIndex(e.Index, e.Value, hash)
	}
}

func (l *elementLog) streamPart(kind format.ElementKind, p *format.StreamPart, hash xxh3.Uint128) {
	id := p.ID.AppendTo(nil)
	// within names a part by its group and so on, in a form that no other names spell.
	within := func(names ...string) (path []byte) {
		for _, name := range names {
			path = append(append(path, escape.Display([]byte(name))...), ' ')
		}
		return path[:len(path)-1]
	}
	switch kind {
	case format.StreamEntry:
		var fields []string
		for _, field := range p.Fields {
			fields = append(fields, string(shorten(field.Bytes())))
		}
		l.add("entry", id, []byte(strings.Join(fields, " ")), "", hash)
	case format.StreamState:
		l.attribute("last id", id)
	case format.StreamGroup:
		l.group = p.Name.String()
		l.add("group", p.Name.Bytes(), fmt.Appendf(nil, "last delivered %s", id), "", hash)
	case format.StreamPending:
		l.add("pending entry", within(l.group, string(id)), fmt.Appendf(nil, "delivered %d times, last at %s", p.DeliveryCount, ExpiryText(&p.DeliveryMS)), "", hash)
	case format.StreamConsumer:
		l.consumer = p.Name.String()
		l.add("consumer", within(l.group, l.consumer), nil, "", hash)
	case format.StreamOwned:
		l.add("owner", within(l.group, string(id)), []byte(l.consumer), "", hash)
	case format.StreamUnowned:
		l.add("owner", within(l.group, string(id)), []byte("no consumer"), "", hash)
	case format.StreamProduced:
		l.add("idempotency id", within(l.group, p.Name.String()), id, "", hash)
	}
}

// ExpiryText returns an expiry in Unix milliseconds, or nil, as people read it.
func ExpiryText(ms *int64) string {
	if ms == nil {
		return "never"
	}
	return time.UnixMilli(*ms).UTC().Format("2006-01-02T15:04:05.000Z")
}
