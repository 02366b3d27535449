// Package servers is the one table of what each server loads.
package servers

import (
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Target is the server that an output or a check is for.
type Target struct {
	format.Target
	// NumberOnly is set where only an RDB version was given, so that any server
	// of that version may be the one.
	NumberOnly bool
}

// Parse reads the name of a target. It returns nil for the empty name.
func Parse(name string) (*Target, error) {
	if name == "" {
		return nil, nil
	}
	target, err := format.ParseTarget(name)
	if err != nil {
		return nil, rdberr.BadOptions("%v", err)
	}
	_, notNumber := strconv.Atoi(name)
	return &Target{Target: target, NumberOnly: notNumber == nil}, nil
}
