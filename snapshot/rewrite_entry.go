package snapshot

import (
	"errors"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// An Entry is the key that [Rewrite] gives to its function. Set DB, Name or
// Expires to move or rename the key, or to change its expiry.
//
// Nothing in an Entry, or in its value, is overwritten later, so both can be
// kept. But changes count only until the function returns.
type Entry struct {
	DB   int
	Name string
	// Expires is the zero Time for a key that never expires.
	Expires time.Time

	worker *rewriter
	// value is nil until it has been read or replaced.
	value                    Value
	typ                      format.Type
	replaced, dropped, ended bool
}

var errUsedLate = errors.New("an Entry was used after the function of Rewrite had returned; read and change it within the call")

// Type returns the type of the key's value, without reading the value.
func (e *Entry) Type() format.Type { return e.typ }

// Matches reports whether Name matches a glob, by the rules of KEYS.
func (e *Entry) Matches(glob string) bool { return filter.MatchGlob(glob, []byte(e.Name)) }

// Value returns the key's whole value. Changes that are made to it in place,
// such as to the fields of a [Hash], are written; for others use [Entry.SetValue].
//
// A value over RewriteOptions.MaxValue fails with [format.ErrLimit]. The function
// may return that error, or go on without the value, which then stays as it is.
func (e *Entry) Value() (Value, error) {
	if e.value != nil || e.replaced {
		return e.value, nil
	}
	if e.ended {
		return nil, errUsedLate
	}
	c := &e.worker.call
	if !c.looked {
		c.looked = true
		c.readErr = c.replay.Read(c.decoder, func(d *decode.Decoder) (err error) {
			c.read, err = e.worker.values.read(c.record, d)
			return err
		})
	}
	if c.readErr != nil {
		c.read = nil
	}
	e.worker.values.remember(c.read)
	e.value = c.read
	return e.value, c.readErr
}

// SetValue replaces the key's value, with one of any type. The expiry stays.
func (e *Entry) SetValue(v Value) {
	if e.inCall() {
		e.value, e.replaced = v, true
		if !isNil(v) {
			e.typ = v.Type()
		}
	}
}

// Drop leaves the key out of the output. Keys that were added stay.
func (e *Entry) Drop() {
	if e.inCall() {
		e.dropped = true
	}
}

// Add adds a key to the output, just before this one. Its value is written as
// it stands when the function returns.
func (e *Entry) Add(key Key) {
	if e.inCall() {
		e.worker.call.added = append(e.worker.call.added, key)
	}
}

// inCall reports whether the function is still running. If it is not, a change
// would be lost, so the job fails if it has not ended yet.
func (e *Entry) inCall() bool {
	if e.ended {
		e.worker.usedLate.Store(true)
	}
	return !e.ended
}
