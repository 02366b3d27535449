package encode

import (
	"bytes"
	"fmt"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// LostType reports whether the version lacks the key's type altogether.
func LostType(version format.Version, key *format.Record) (format.LossKind, bool) {
	switch key.Type {
	case format.TypeStream:
		return format.LossStream, !version.Holds(format.EncodingStream)
	case format.TypeArray:
		return format.LossArray, !version.Holds(format.EncodingArray)
	case format.TypeModule:
		return format.LossModuleValue, !version.Holds(format.EncodingModule)
	}
	return format.LossOpaqueValue, key.Type == format.TypeOpaque
}

// Holds reports whether the output can have this key.
func (e *Encoder) Holds(key *format.Record) bool {
	_, lost := e.lostKey(key)
	return !lost
}

func (e *Encoder) lostKey(key *format.Record) (format.Loss, bool) {
	if kind, lost := LostType(e.version, key); lost && (key.Type != format.TypeOpaque || !e.holds(key.Encoding)) {
		return format.Loss{Kind: kind, Count: 1, DB: key.DB, Key: key.Key, HasKey: true}, true
	}
	return e.lostModule(key)
}

// cannotHold reports the loss of a key whose type or module the target lacks.
func (e *Encoder) cannotHold(key *format.Record) bool {
	loss, lost := e.lostKey(key)
	if lost {
		e.lose(loss)
	}
	return lost
}

func (e *Encoder) holds(encoding format.Encoding) bool {
	return e.version.Holds(encoding) || encoding == format.EncodingKeyDBCron && e.options.KeepForks
}

// loseOfKey reports what the target cannot hold of a key.
func (e *Encoder) loseOfKey(key *format.Record, kind format.LossKind, count uint64) {
	if count > 0 {
		e.lose(format.Loss{Kind: kind, Count: count, DB: key.DB, Key: key.Key, HasKey: true})
	}
}

func (e *Encoder) loseNamed(kind format.LossKind, name []byte) {
	e.lose(format.Loss{Kind: kind, Count: 1, Key: name})
}

func (e *Encoder) lose(loss format.Loss) {
	switch {
	case e.err != nil:
	case e.options.OnLoss != nil:
		e.stop(e.options.OnLoss(loss))
	case !loss.Kind.IsBookkeeping():
		err := rdberr.New(format.ErrLoss, "%s cannot hold the %s; choose a newer version, or accept the loss with OnLoss", e.version, loss.Kind)
		if loss.Module != "" {
			err.Reason = fmt.Sprintf("%s lacks %s and cannot hold the %s; accept the loss with OnLoss", e.target, loss.Module, loss.Kind)
		}
		err.DB, err.Key, err.HasKey = loss.DB, bytes.Clone(loss.Key), loss.HasKey
		e.stop(err)
	}
}
