package keyspace

import (
	"slices"
	"strings"
	"time"

	"github.com/rdbzl/rdbzl/format"
)

// A Command is one command of a log.
type Command struct {
	Spec *Spec
	// Args starts with the name, and has as many items as Spec.Accepts.
	Args [][]byte
	DB   int
	// Seconds is the last timestamp before the command, or 0.
	Seconds int64
	Place
}

// A Place says where a command stands.
type Place struct {
	// Number counts commands from 1, and File the files of the log from 0.
	Number int64
	File   int
	Offset int64
}

// Name returns the command's name in upper case, shortened if it is absurd.
func (c *Command) Name() string {
	const longest = 64
	if c.Spec.Name != "" {
		return c.Spec.Name
	}
	return strings.ToUpper(string(c.Args[0][:min(len(c.Args[0]), longest)]))
}

// Clone returns a copy that shares no memory with c, to keep a lent command.
func (c *Command) Clone() Command {
	clone, text := *c, slices.Concat(c.Args...)
	clone.Args = make([][]byte, len(c.Args))
	for i, arg := range c.Args {
		clone.Args[i], text = text[:len(arg):len(arg)], text[len(arg):]
	}
	return clone
}

// Time returns the last timestamp before the command, or the zero Time.
func (c *Command) Time() time.Time {
	if c.Seconds == 0 {
		return time.Time{}
	}
	return time.Unix(c.Seconds, 0).UTC()
}

// A CommandError is a failure that ends the replay at a command.
type CommandError struct {
	Place
	Err *format.Error
}

func (e *CommandError) Error() string { return e.Err.Error() }

func (e *CommandError) Unwrap() error { return e.Err }
