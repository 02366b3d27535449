// Package keyspace applies the commands of a log to keys, as a server does that
// loads it. Nothing expires meanwhile. table.go lists the commands, and each
// type of value has a file.
//
// A key passes through up to three states:
//
//	stored    its encoded bytes wait in a spool, as the base or RESTORE gave them
//	decoded   a command has needed its elements
//	retired   its last command is past, so it is written out and forgotten
//
// Commands on a stored collection are queued while they take less room than
// decoding it would. So memory follows the keys in use, and a few commands on
// each of many large keys decode only one at a time.
package keyspace

import (
	"cmp"
	"io"
	"slices"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// Options adjust a Keyspace.
type Options struct {
	Host Host
	// Target is the server that the keys are encoded for.
	Target *servers.Target
	Limits format.Limits
	// Now is the time of loading, from which relative expiries count.
	Now time.Time
	// Salvaging turns a string over the limit and a duplicate key into losses.
	Salvaging bool
	// OnLoss hears of each command that cannot be applied, and why if the reason
	// lies in its arguments.
	OnLoss func(c *Command, why string)
	// OnKeyLoss hears of what cannot be kept of a key of the base.
	OnKeyLoss func(format.Loss) error
	// OnRefusal hears of each command that fails as it would in the server.
	OnRefusal func(*Command)
}

// A Keyspace holds the keys that a log touches.
type Keyspace struct {
	Options
	plan        *Plan
	fates       fates
	lineage     lineage
	slotFlushes slotFlushes

	names     *nameTable
	databases map[databaseID]*database
	// selected is the database of the last command, whose number was selectedDB.
	selected   *database
	selectedDB int
	libraries  dictionary[[]byte]

	values spool.Spool
	// baseReader decodes the values that the base gave, and ownReader the others.
	baseReader, ownReader *decode.Decoder
	copier                *encode.Encoder
	out                   *encode.Encoder
	call                  call
	sink                  sink
	record                format.Record
	streamScratch         streamScratch
	name                  []byte

	// Keys counts the keys that were written out.
	Keys uint64
	// UsedClock says that the result depends on Options.Now.
	UsedClock bool
}

type database struct {
	flushed bool
	// final is its number at the end of the log, if it survives.
	final    int
	survives bool
}

// An entry is a key that is stored or decoded.
type entry struct {
	binding
	typ format.Type
	// encoding is set while the value is stored, at offset in Keyspace.values.
	encoding     format.Encoding
	fromBase     bool
	hasExpiry    bool
	offset, size int64
	expireMS     int64
	// text is a decoded string, and collection any other decoded value.
	text       []byte
	collection collection
	*extras
}

// extras is what few entries have.
type extras struct {
	queue Queue
	// record has the idle time, frequency and metadata of a key of the base.
	record *format.Record
}

// A collection is a decoded value other than a string.
type collection interface {
	// load adds an element of the stored value, and reports whether it is new.
	load(*format.Element) bool
	// write gives the elements to an encoder.
	write(*sink)
	// isEmpty reports whether the key must go.
	isEmpty() bool
}

// New returns a Keyspace that writes a snapshot of the touched keys to w.
// Close it afterwards.
func New(plan *Plan, w io.Writer, options Options) (*Keyspace, error) {
	options.Limits = options.Limits.WithDefaults()
	k := &Keyspace{Options: options, plan: plan, names: &plan.names, fates: newFates(plan.lineage), databases: map[databaseID]*database{}}
	k.ownReader = decode.NewBare(options.Host.Version, decode.Options{Limits: options.Limits})
	var err error
	k.out, err = encode.New(w, options.Host.Version, encode.Options{KeepForks: true, Patient: true, Target: options.Target, OnLoss: options.OnKeyLoss})
	return k, err
}

// Close releases temporary files.
func (k *Keyspace) Close() {
	k.values.Reset()
	k.out.Abandon()
	if k.copier != nil {
		k.copier.Abandon()
	}
}

func (k *Keyspace) database(db int) *database {
	id := k.lineage.at(db)
	d := k.databases[id]
	if d == nil {
		d = new(database)
		d.final, d.survives = k.fates.of(id)
		k.databases[id] = d
	}
	return d
}

// Offer shows the Keyspace a record of the base, before any command. If the
// record stays as it is, db is the database that it ends up in. Otherwise the
// log flushes it, or the Keyspace has taken it over.
func (k *Keyspace) Offer(r *format.Record, d *decode.Decoder) (db int, stays bool, err error) {
	switch {
	case r.Type == format.TypeFunction && k.plan.functions:
		library, _ := put(&k.libraries, r.Name)
		library.value = slices.Clone(r.Data)
		return 0, false, nil
	case !r.Type.IsKey():
		return 0, true, nil
	}
	if k.names.find(r.Key).lastUse > 0 || k.plan.lastPatternUse(r.Key) > 0 {
		return 0, false, k.hold(r, d)
	}
	db, stays = k.fates.of(databaseID{db: r.DB})
	return db, stays && !k.plan.slotFlushes.after(r.Key, 0), nil
}

func (k *Keyspace) hold(r *format.Record, d *decode.Decoder) error {
	e := &entry{typ: r.Type, encoding: r.Encoding, fromBase: true, offset: k.values.Len(), hasExpiry: r.HasExpiry, expireMS: r.ExpireMS}
	if r.HasIdle || r.HasFrequency || len(r.Metadata) > 0 {
		e.extras = &extras{record: r.Clone()}
	}
	if err := d.Raw(&k.values, false); err != nil || d.Empty() {
		return err
	}
	e.size = k.values.Len() - e.offset
	switch db := k.database(r.DB); {
	case k.names.entry(db, r.Key) == nil:
		k.bind(db, r.Key, e, 0)
		return nil
	case k.Salvaging:
		return k.OnKeyLoss(format.Loss{Kind: "duplicate key", Count: 1, DB: r.DB, Key: r.Key, HasKey: true})
	}
	return rdberr.WithKey(rdberr.At(format.ErrCorrupt, r.Offset, "duplicate key"), r.DB, r.Key)
}

// EndBase takes the Decoder that has read the whole base, for its hash templates.
func (k *Keyspace) EndBase(d *decode.Decoder) { k.baseReader = d.Probe() }

// Apply applies the next of the commands that the Plan has observed.
func (k *Keyspace) Apply(command *Command) error {
	if command.Spec.apply == nil {
		k.OnLoss(command, "")
		return nil
	}
	if k.selected == nil || k.selectedDB != command.DB {
		k.selected, k.selectedDB = k.database(command.DB), command.DB
	}
	c := &k.call
	*c = call{Command: command, keyspace: k, db: k.selected, used: c.used[:0]}
	if c.postpone() {
		return nil
	}
	if err := c.run(); err != nil {
		return err
	}
	for _, e := range c.used {
		if e.db != nil && e.lastUse <= c.Number {
			if err := k.retire(e); err != nil {
				return c.place(err)
			}
		}
	}
	return nil
}

// Finish writes the keys that are left, and ends the snapshot.
func (k *Keyspace) Finish() error {
	left := k.names.entries()
	slices.SortFunc(left, func(a, b *entry) int { return cmp.Or(cmp.Compare(a.db.final, b.db.final), cmp.Compare(a.name, b.name)) })
	for _, e := range left {
		if err := k.finishKey(e); err != nil {
			return err
		}
	}
	for _, code := range k.libraries.all() {
		if err := k.out.WriteRecord(&format.Record{Type: format.TypeFunction, Data: *code}); err != nil {
			return err
		}
	}
	return k.out.Close()
}

func (k *Keyspace) finishKey(e *entry) error {
	if db := e.db; e.hasQueue() {
		if err := k.catchUp(e); err != nil {
			return err
		}
		e = k.names.entry(db, []byte(e.name))
	}
	if e == nil {
		return nil
	}
	return k.retire(e)
}

// forget removes the key that e is, and lends its name.
func (k *Keyspace) forget(e *entry) []byte {
	k.name = append(k.name[:0], e.name...)
	k.names.unbind(e, k.name)
	return k.name
}
