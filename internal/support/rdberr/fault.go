// Package rdberr makes the errors of package format.
package rdberr

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/rdbzl/rdbzl/format"
)

// At returns an error of the given class at a byte offset.
func At(class error, offset int64, reason string, args ...any) *format.Error {
	return &format.Error{Class: class, Offset: offset, Reason: fmt.Sprintf(reason, args...)}
}

// Corrupt returns the error for a blob that is malformed at offset.
func Corrupt(offset int, reason string, args ...any) error {
	return At(format.ErrCorrupt, int64(offset), reason, args...)
}

// New returns an error of the given class that has no offset.
func New(class error, reason string, args ...any) *format.Error {
	return At(class, -1, reason, args...)
}

// WithKey names the key that err concerns.
func WithKey(err *format.Error, db int, key []byte) *format.Error {
	err.DB, err.Key, err.HasKey = db, bytes.Clone(key), true
	return err
}

// As returns the *format.Error in err's chain, or nil if err is nil or is no
// fault of the data, such as an I/O error.
func As(err error) *format.Error {
	found, _ := errors.AsType[*format.Error](err)
	return found
}
