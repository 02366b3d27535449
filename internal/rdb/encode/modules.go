package encode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/rdb/vectorset"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// LostModule returns the loss of a module's value or aux data, if the target is
// known to lack that module. Aux data that holds nothing is bookkeeping, and goes
// unless the target is known to have the module or wrote the input: some images
// write it even where no module is used.
func LostModule(target *servers.Target, r *format.Record) (loss format.Loss, lost bool) {
	if r.Type != format.TypeModule && r.Type != format.TypeModuleAux || r.Module == 0 {
		return loss, false
	}
	name := r.Module.Name()
	if target.HasModule(name) {
		return loss, false
	}
	loss = format.Loss{Kind: format.LossModuleAux, Count: 1, Key: []byte(name), Module: servers.ProductOf(name).Title}
	if r.Type == format.TypeModule {
		loss.Kind, loss.DB, loss.Key, loss.HasKey = format.LossModuleValue, r.DB, r.Key, true
	} else if servers.ModuleAuxIsEmpty(r.Data) {
		loss.Kind = format.LossEmptyModuleAux
		return loss, !target.Assumed || target.Modules.Given()
	}
	return loss, target.Modules.Given()
}

const longestLength = 9

// moduleOf returns the id that a module's value or aux data starts with, or 0.
func moduleOf(data []byte) format.ModuleID {
	if len(data) == 0 {
		return 0
	}
	size := wire.LengthSize(data[0])
	if size == 0 || size > len(data) {
		return 0
	}
	return format.ModuleID(wire.Length(data[:size]))
}

// lostModule is LostModule where the caller has named a target. A version alone
// says nothing about modules.
func (e *Encoder) lostModule(r *format.Record) (format.Loss, bool) {
	if e.options.Target == nil {
		return format.Loss{}, false
	}
	return LostModule(e.target, r)
}

// writeMetadata writes what modules have attached to a key, but for the parts of
// those that the target is known to lack.
func (e *Encoder) writeMetadata(key *format.Record) {
	if err := decode.ValidateMetadata(key.Metadata); err != nil {
		e.stop(rdberr.WithKey(rdberr.New(format.ErrInvalid, "the key's metadata is malformed: %v", err), key.DB, key.Key))
		return
	}
	var kept countedList
	classes := decode.MetadataClasses(key.Metadata)
	for _, class := range classes {
		if e.target.Modules.Given() && !e.target.HasModule(class.Name) {
			e.lose(format.Loss{Kind: format.LossKeyMetadata, Count: 1, DB: key.DB, Key: key.Key, HasKey: true, Module: class.Name})
			continue
		}
		kept.count, kept.items = kept.count+1, append(kept.items, class.Encoded...)
		if !class.Ignorable {
			e.census.addModule(class.Name)
		}
	}
	if kept.count == uint64(len(classes)) { // even with no class, which a diff tells from no metadata
		e.buf = append(append(e.buf, format.OpKeyMetadata.Code()), key.Metadata...)
	} else if kept.count > 0 {
		e.buf = kept.appendTo(append(e.buf, format.OpKeyMetadata.Code()))
	}
}

// copyOlderVectorSet passes on a vector set, unless it has the newer form.
func (e *Encoder) copyOlderVectorSet(r *format.Record, d *decode.Decoder) error {
	var held decode.Replay
	defer held.Release()
	if err := held.Hold(d); err != nil {
		return err
	}
	newer, err := vectorset.IsNewer(held.Rewind())
	if err == nil && !newer {
		return e.passOn(r, held.Rewind())
	}
	if err == nil {
		e.loseOfKey(r, format.LossNewerVectorSet, 1)
	}
	return err
}
