// Package resp writes the commands that rebuild a snapshot's content. An Export
// writes them as one stream, for redis-cli --pipe or as an AOF, and Pieces gives
// them to a client key by key.
package resp

import (
	"cmp"
	"slices"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// Options say which commands to write.
type Options struct {
	Target *servers.Target
	// Replace deletes each key, and replaces each library, that is already there.
	Replace bool
	// Restore uses RESTORE for each value of up to MaxRestore bytes.
	Restore bool
	// MaxRestore is 64 MiB by default, which leaves a value room to grow in an
	// older encoding. A larger one goes by RESTORE only if nothing else rebuilds it.
	MaxRestore int64
	// MaxString, if set, is the most bytes of a string that one SET or APPEND carries.
	MaxString int64
	// MaxArgument is the server's proto-max-bulk-len, 512 MiB by default.
	MaxArgument int64
	// Now tells which keys have expired. The default is the clock's time.
	Now time.Time
}

func (o Options) withDefaults() Options {
	o.MaxArgument = cmp.Or(o.MaxArgument, 512<<20)
	o.MaxRestore = cmp.Or(o.MaxRestore, o.MaxArgument/8)
	o.MaxString = cmp.Or(o.MaxString, o.MaxArgument)
	if o.Now.IsZero() {
		o.Now = time.Now()
	}
	return o
}

// Facts are what a user should hear about the keys that got commands.
type Facts struct {
	Keys uint64
	// Expired and ExpiredFields count the keys and hash fields that a server will
	// delete as soon as it has them.
	Expired, ExpiredFields uint64
	// OutsideDB0 counts the keys of other databases, the highest of which is LastDB.
	OutsideDB0 uint64
	LastDB     int
	// Modules names the types of the keys of modules.
	Modules []string
}

// Add adds other to f.
func (f *Facts) Add(other Facts) {
	*f = Facts{
		Keys: f.Keys + other.Keys, Expired: f.Expired + other.Expired, ExpiredFields: f.ExpiredFields + other.ExpiredFields,
		OutsideDB0: f.OutsideDB0 + other.OutsideDB0, LastDB: max(f.LastDB, other.LastDB), Modules: f.Modules,
	}
	for _, name := range other.Modules {
		f.addModule(name)
	}
}

func (f *Facts) addModule(name string) {
	if !slices.Contains(f.Modules, name) {
		f.Modules = append(f.Modules, name)
	}
}

// An outlet takes commands out of a builder's buffer before their record ends.
type outlet interface {
	// pause is called between two commands, once those of one key have grown large.
	pause() error
	// write appends a large part of a command to the buffer.
	write(p []byte) error
}

// A builder appends the commands of one record after another to its buffer.
type builder struct {
	options Options
	nowMS   int64
	outlet  outlet
	losses  *loss.Tally
	facts   Facts
	// stopAtLoss makes a loss of data fail the record.
	stopAtLoss bool
	err        error

	buf []byte
	// commands counts those begun in buf, for an outlet to read and reset.
	commands int
	// pauseAt is the length of buf at which the outlet gets its next call.
	pauseAt int

	key *format.Record
	// name is the key as an argument, which most commands start with.
	name     []byte
	batch    batch
	expiries batch
	scratch  []byte

	replay  decode.Replay
	stream  streamPlan
	encoder *encode.Encoder
	payload spool.Spool
	_       parallel.Padding
}

func (b *builder) start(options Options, out outlet, losses *loss.Tally) {
	b.options, b.outlet, b.losses = options.withDefaults(), out, losses
	b.scratch = make([]byte, 0, 64) // enough for any number
	b.nowMS = b.options.Now.UnixMilli()
}

// takes reports whether a key gets any commands, and counts its loss if not.
func (b *builder) takes(r *format.Record, d *decode.Decoder) bool {
	b.key = r
	return r.Type == format.TypeString || !d.Empty() && b.holdsType(r)
}

// addKey appends the commands of a key that the builder takes.
func (b *builder) addKey(r *format.Record, d *decode.Decoder) error {
	if r.HasIdle || r.HasFrequency || r.Sticky || r.MemcachedFlags != 0 || len(r.Metadata) > 0 {
		b.loseAttributes(r)
	}
	if !b.fits(len(r.Key), "key's name") {
		return b.err
	}
	b.name, b.pauseAt = appendBulk(b.name[:0], r.Key), len(b.buf)+maxBatchBytes
	if b.options.Replace {
		b.command(del, 0)
	}
	if err := cmp.Or(b.value(r, d), b.err); err != nil {
		return err
	}
	if r.HasExpiry {
		b.command(pexpireat, 1)
		b.number(r.ExpireMS)
		if r.ExpireMS < b.nowMS {
			b.facts.Expired++
		}
	}
	b.facts.Keys++
	if r.DB != 0 {
		b.facts.OutsideDB0, b.facts.LastDB = b.facts.OutsideDB0+1, max(b.facts.LastDB, r.DB)
	}
	return nil
}

func (b *builder) value(r *format.Record, d *decode.Decoder) error {
	if b.mayNeedRestore(r) {
		defer b.replay.Release()
		if err := b.replay.Hold(d); err != nil {
			return err
		}
		if restore, err := b.needsRestore(r, d); err != nil {
			return err
		} else if restore {
			return b.restore(r)
		}
		d = b.replay.Rewind()
	}
	switch r.Type {
	case format.TypeString:
		s, err := d.ReadString()
		if err != nil {
			return err
		}
		return b.setString(s)
	case format.TypeStream:
		return b.streamCommands(d)
	default:
		return b.collection(r.Type, d)
	}
}

func (b *builder) setString(s format.Value) error {
	if s.IsInt() || int64(len(s.Bytes())) <= min(b.options.MaxString, b.options.MaxArgument) {
		b.command(set, 1)
		b.argument(s)
		return nil
	}
	rest := s.Bytes()
	if int64(len(rest)) > b.options.MaxArgument { // at which APPEND and SETRANGE stop too
		return b.restoreString(s)
	}
	for name := set; len(rest) > 0 && b.between() == nil; name = appendTo {
		size := min(int64(len(rest)), b.options.MaxString)
		b.command(name, 1)
		b.argument(format.Bytes(rest[:size]))
		rest = rest[size:]
	}
	return b.err
}

// between is called between two commands of a key.
func (b *builder) between() error {
	if len(b.buf) >= b.pauseAt && b.err == nil {
		b.err = b.outlet.pause()
		b.pauseAt = len(b.buf) + maxBatchBytes
	}
	return b.err
}

// addOther appends the command of a record that is no key, if it has one.
func (b *builder) addOther(r *format.Record) error {
	lose := func(kind format.LossKind, name []byte) {
		_ = b.onLoss(format.Loss{Kind: kind, Count: 1, Key: name}) // it is kept in b.err
	}
	b.key = r
	switch role := rules.RoleOfRecord(r); {
	case r.Type == format.TypeFunction && b.options.Target.Version.HoldsOpcode(format.OpFunction) && b.options.Target.LoadsEngine(r.Data):
		b.loadLibrary(r)
	case r.Type == format.TypeFunction:
		lose(format.LossFunction, r.Name)
	case r.Type == format.TypeModuleAux && servers.ModuleAuxIsEmpty(r.Data):
		lose(format.LossEmptyModuleAux, []byte(r.Module.Name()))
	case r.Type == format.TypeModuleAux:
		lose(format.LossModuleAux, []byte(r.Module.Name()))
	case r.Type == format.TypeSlotImport:
		lose(format.LossSlotImport, r.Name)
	case r.Type != format.TypeAux || !role.IsContent():
	case string(r.Name) == rules.ExpiringMember:
		lose(format.LossMemberExpiry, r.Data)
	case role != rules.MemberExpiry:
		lose(role.Loss(), r.Name)
	}
	return b.err
}

func (b *builder) loadLibrary(r *format.Record) {
	if !b.fits(len(r.Data), "function library") {
		return
	}
	if b.options.Replace {
		b.words(1, "FUNCTION", "LOAD", "REPLACE")
	} else {
		b.words(1, "FUNCTION", "LOAD")
	}
	b.argument(format.Bytes(r.Data))
}
