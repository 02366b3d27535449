package main

import (
	"errors"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// damageAdvice says what to do about a damaged snapshot.
func damageAdvice(err error) string {
	switch {
	case container.IsExplained(err):
		return ""
	case isEmptyInput(err):
		return emptyInputAdvice(err)
	case errors.Is(err, format.ErrTruncated):
		return "\nCopy the file again if you can. Otherwise, 'rdbzl salvage FILE -o OUT' saves the keys that are there."
	case errors.Is(err, format.ErrCorrupt), errors.Is(err, format.ErrChecksum):
		return "\nUse another copy if you can. Otherwise, 'rdbzl inspect' shows the bytes and 'rdbzl salvage FILE -o OUT' saves what is intact."
	case errors.Is(err, format.ErrLimit):
		return "\nIf the file is sound, raise that limit. A size beyond the file's own means damage: try 'rdbzl salvage FILE -o OUT'."
	}
	return ""
}

func isEmptyInput(err error) bool {
	return errors.Is(err, format.ErrTruncated) && rdberr.As(err) != nil && strings.HasPrefix(rdberr.As(err).Reason, "the input is empty")
}

func emptyInputAdvice(err error) string {
	stdin := source.Ref{Name: "-", Stream: strings.NewReader("")}
	if input, named := errors.AsType[*source.Error](err); named && input.Name == stdin.Label() {
		return "\nNothing arrived on standard input. Check the command that feeds it, or name a file in place of -."
	}
	return "\nThere is nothing to salvage. Check the command that wrote it, or use another copy."
}
