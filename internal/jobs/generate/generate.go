// Package generate makes valid snapshots that lean towards what breaks parsers,
// together with their content. It uses neither the encoder nor the decoder.
package generate

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/listpack"
)

// A Snapshot is a file and what it holds.
type Snapshot struct {
	Bytes []byte
	Keys  []Key
	// Records is the content as JSON Lines.
	Records []byte
}

// A Key is what one key holds.
type Key struct {
	format.Record
	// Elements are as a reader gives them. Of a stream, these are its entries and
	// Stream is the rest.
	Elements []format.Element
	Stream   *layout.Stream
}

type generator struct {
	Options
	dice      *Dice
	target    *servers.Target
	encodings []format.Encoding

	stringForms      []layout.Form
	shortBackLengths bool
	// wantsHuge is set until a value has taken the file's one huge count.
	wantsHuge    bool
	lastTemplate uint64

	out Snapshot
}

func newGenerator(dice *Dice, options Options) (*generator, error) {
	target, encodings, err := options.Resolve()
	if err != nil {
		return nil, err
	}
	g := &generator{Options: options, dice: dice, target: target, encodings: encodings}
	g.shortBackLengths = target.BackLengths() == listpack.ShortBackLengths
	g.stringForms = slices.DeleteFunc(slices.Clone(layout.StringForms), func(form layout.Form) bool {
		return form == layout.Str64 && !target.Version.Has(format.FeatureWideLengths)
	})
	g.wantsHuge = !options.Small && dice.oneIn(40)
	return g, nil
}

// File makes a snapshot.
func File(dice *Dice, options Options) (*Snapshot, error) {
	g, err := newGenerator(dice, options)
	if err != nil {
		return nil, err
	}
	keys := g.Keys
	if keys == 0 {
		keys = max(1+dice.Below(12), len(g.Encodings))
	}
	g.out.Bytes = layout.AppendHeader(nil, g.target.Version)
	g.addPreamble()
	const databases = 16 // a server's default
	db, taken := -1, map[int]map[string]bool{}
	for i := range keys {
		if i == 0 || dice.oneIn(8) {
			db = pick(dice, 0, 0, 1, dice.Below(databases), databases-1)
			g.selectDB(db, keys-i)
		}
		if taken[db] == nil {
			taken[db] = map[string]bool{}
		}
		encoding := pick(dice, g.encodings...)
		if i < len(g.Encodings) { // each that was asked for comes at least once
			encoding = g.Encodings[i]
		}
		name := g.spellerFor(0)
		name.theme = pick(dice, words, mixed)
		g.addKey(Key{Record: format.Record{Type: encoding.Type(), Encoding: encoding, DB: db, Key: name.value(taken[db]).Bytes()}})
	}
	g.out.Bytes = layout.Seal(g.out.Bytes)
	if dice.oneIn(16) { // as with "rdbchecksum no"
		clear(g.out.Bytes[len(g.out.Bytes)-wire.ChecksumSize:])
	}
	return &g.out, nil
}

func (g *generator) has(op format.Opcode) bool { return g.target.Version.HoldsOpcode(op) }

func (g *generator) addAux(name, value string) {
	g.out.Bytes = layout.AppendAux(g.out.Bytes, layout.Text(name), g.field(format.Text(value)))
}

// addPreamble adds the records that come before the first database.
func (g *generator) addPreamble() {
	d, server := g.dice, g.target.Server
	if g.has(format.OpAux) && !d.oneIn(8) {
		g.addAux(server.Dialect.String()+"-ver", fmt.Sprintf("%d.%d.0", server.Major, server.Minor))
		g.addAux("redis-bits", "64")
		g.addAux(rules.Created, fmt.Sprint(someTime/1000))
	}
	if g.has(format.OpAux) && d.oneIn(6) {
		name, value := "note", g.spellerFor(0).value(nil).String()
		if d.oneIn(2) {
			name, value = "lua", "return 1"
		}
		g.addAux(name, value)
		g.out.Records = appendNamed(g.out.Records, format.TypeAux, name, value)
	}
	if g.has(format.OpFunction) && d.oneIn(6) {
		const code = "#!lua name=greet\nredis.register_function('hello', function() return 'hello' end)"
		g.out.Bytes = g.field(format.Text(code)).AppendTo(layout.AppendOpcode(g.out.Bytes, format.OpFunction))
		g.out.Records = appendNamed(g.out.Records, format.TypeFunction, "greet", code)
	}
}

func (g *generator) selectDB(db, keysLeft int) {
	d := g.dice
	g.out.Bytes = layout.AppendLength(layout.AppendOpcode(g.out.Bytes, format.OpSelectDB), uint64(db), g.lengthForm())
	// These counts are only hints, and need not be true.
	if g.has(format.OpResizeDB) && d.oneIn(2) {
		g.out.Bytes = layout.AppendOpcode(g.out.Bytes, format.OpResizeDB, uint64(keysLeft), uint64(d.Below(2)))
	}
	if g.has(format.OpSlotInfo) && d.oneIn(4) {
		g.out.Bytes = layout.AppendOpcode(g.out.Bytes, format.OpSlotInfo, pick[uint64](d, 0, 64, wire.Slots-1), 1, 0)
	}
}

func (g *generator) addKey(key Key) {
	record := layout.Key{Prefixes: [][]byte{g.prefixes(&key.Record)}, Name: g.field(format.Bytes(key.Key))}
	switch {
	case key.Type == format.TypeStream:
		record.Value = g.stream(&key)
	case key.Type == format.TypeArray:
		record.Value = g.array(&key)
	case layout.IsTemplateHash(key.Encoding):
		var definition []byte
		record.Value, definition = g.templateHash(&key)
		g.out.Bytes = append(g.out.Bytes, definition...)
	default:
		record.Value = g.collection(&key)
	}
	g.out.Bytes, g.out.Records, g.out.Keys = record.AppendTo(g.out.Bytes), key.appendRecord(g.out.Records), append(g.out.Keys, key)
}

// prefixes picks what the opcodes say of a key, and returns them.
func (g *generator) prefixes(r *format.Record) (spelled []byte) {
	d := g.dice
	var seconds int64
	switch d.Below(6) {
	case 4:
		r.HasExpiry, r.ExpireMS = true, pick[int64](d, farFuture, farFuture+999, 1<<48, 253402300799999)
	case 5:
		seconds = math.MaxInt32 - int64(d.Below(2))
		spelled = binary.LittleEndian.AppendUint32(layout.AppendOpcode(nil, format.OpExpireSeconds), uint32(seconds))
	}
	switch choice := d.Below(8); {
	case choice == 6 && g.has(format.OpIdle):
		r.HasIdle, r.IdleSeconds = true, pick[uint64](d, 0, 63, 64, 16384)
	case choice == 7 && g.has(format.OpFrequency):
		r.HasFrequency, r.Frequency = true, pick[uint8](d, 0, 5, math.MaxUint8)
	}
	spelled = layout.AppendPrefixes(spelled, r)
	if seconds != 0 {
		r.HasExpiry, r.ExpireMS = true, seconds*1000
	}
	if g.has(format.OpKeyMetadata) && d.oneIn(16) {
		const mayBeIgnored = 1 // so a server without the class "BBBB" loads the key
		class := binary.LittleEndian.AppendUint32([]byte{1}, 0x041041<<8|mayBeIgnored)
		r.Metadata = layout.AppendLengths(class, wire.ModuleUnsigned, uint64(d.Below(200)), wire.ModuleEnd)
		spelled = append(layout.AppendOpcode(spelled, format.OpKeyMetadata), r.Metadata...)
	}
	return spelled
}

// Blob makes a bare blob, and returns it with its entries.
func Blob(dice *Dice, kind format.BlobKind, options Options) (blob []byte, entries []string, err error) {
	g, err := newGenerator(dice, options)
	if err != nil {
		return nil, nil, err
	}
	key := Key{Record: format.Record{Encoding: blobEncodings[kind], Type: blobEncodings[kind].Type()}}
	if key.Encoding == 0 {
		return nil, nil, badOption("a blob is a ziplist, listpack, intset or zipmap, not %s", kind)
	}
	node := g.collection(&key).Nodes[0]
	for _, field := range node.Fields {
		entries = append(entries, field.Value.String())
	}
	return node.AppendBlob(nil), entries, nil
}

// blobEncodings has an encoding that is one blob of each kind.
var blobEncodings = map[format.BlobKind]format.Encoding{
	format.BlobZiplist: format.EncodingListZiplist, format.BlobListpack: format.EncodingSetListpack,
	format.BlobIntset: format.EncodingSetIntset, format.BlobZipmap: format.EncodingHashZipmap,
}

// Names joins the names of some things with commas.
func Names[T fmt.Stringer](things []T) string {
	names := make([]string, len(things))
	for i, thing := range things {
		names[i] = thing.String()
	}
	return strings.Join(names, ", ")
}
