package snapshot

import (
	"strings"

	"github.com/rdbzl/rdbzl/internal/aof"
)

// A SalvagedLog says what [Salvage] made of the commands of an AOF.
type SalvagedLog struct {
	// Applied counts the commands whose effect is in the output.
	Applied int64
	// Unproven counts the intact commands after a gap that were left out, since
	// their effect depends on what the gap held.
	Unproven int64
	// StaleKeys names the first keys that those commands would have changed,
	// quoted for display.
	StaleKeys []string
	Gaps      []LogGap
	// Unapplied describes the intact commands that only a server can apply.
	Unapplied []string
	// Assumptions lists what was taken to be so without proof.
	Assumptions []string

	lines []string
}

// A LogGap is a part of an AOF that is damaged or missing.
type LogGap struct {
	File   string
	Offset int64
	// Bytes is 0 for a missing file.
	Bytes int64
	// Command is the number of the first command that is lost, or 0 for a file.
	Command int64
	Cause   string
}

// String describes the salvage for people, one fact on each line.
func (l *SalvagedLog) String() string { return strings.Join(l.lines, "\n") }

func salvagedLog(damage *aof.Damage) *SalvagedLog {
	if damage == nil {
		return nil
	}
	log := &SalvagedLog{
		Applied: damage.Applied, Unproven: damage.Unproven, StaleKeys: damage.StaleKeys,
		Unapplied: damage.Unapplied, Assumptions: damage.Assumptions, lines: damage.Lines(),
	}
	for _, gap := range damage.Gaps {
		log.Gaps = append(log.Gaps, LogGap(gap))
	}
	return log
}
