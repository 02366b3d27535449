package main

import (
	"errors"

	"github.com/rdbzl/rdbzl/format"
)

// damageAdvice says what to do about a damaged snapshot.
func damageAdvice(err error) string {
	switch {
	case errors.Is(err, format.ErrTruncated):
		return "\nCopy the file again if you can. Otherwise, 'rdbzl salvage FILE -o OUT' saves the keys that are there."
	case errors.Is(err, format.ErrCorrupt), errors.Is(err, format.ErrChecksum):
		return "\nUse another copy if you can. Otherwise, 'rdbzl inspect' shows the bytes and 'rdbzl salvage FILE -o OUT' saves what is intact."
	case errors.Is(err, format.ErrLimit):
		return "\nIf the file is sound, raise that limit. A size beyond the file's own means damage: try 'rdbzl salvage FILE -o OUT'."
	}
	return ""
}
