package format

import "time"

// LogOptions choose how much of an AOF (append-only file) is applied. The zero
// value applies all of it, as a server does when it starts.
//
// Commands are numbered from 1 through all files of the AOF. A transaction is
// applied whole or not at all.
type LogOptions struct {
	// BaseOnly reads the base and leaves out the commands logged after it.
	BaseOnly bool
	// Until, if set, leaves out the commands logged after that second. The log
	// must have timestamps (aof-timestamp-enabled yes).
	Until time.Time
	// BeforeCommand, if set, leaves out that command and all later ones.
	BeforeCommand int64
	// SkipCommand lists single commands to leave out.
	SkipCommand []int64
}
