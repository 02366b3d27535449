package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/salvage"
	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/snapshot"
)

func printSalvage(w io.Writer, r *snapshot.SalvageResult) error {
	var out strings.Builder
	say := func(applies bool, layout string, args ...any) {
		if applies {
			fmt.Fprintf(&out, layout+"\n", args...)
		}
	}
	say(true, "saved %d keys", r.KeysWritten)
	undone := false
	for _, alteration := range r.Alterations {
		say(alteration.Undone, "undid an alteration in transit: %s", alteration.Cause)
		say(!alteration.Undone, "cannot undo an alteration in transit: %s. Copy the file again as binary data if you can", alteration.Cause)
		undone = undone || alteration.Undone
	}
	say(r.DuplicatesDropped > 0, "dropped %d duplicates, keeping the first of each", r.DuplicatesDropped)
	say(len(droppedData(r)) > 0, "dropped what a Redis snapshot cannot hold: %s", strings.Join(droppedData(r), "; "))
	say(r.WrapperFault != "", "the wrapper gave %d bytes, then: %s", r.InputBytes, r.WrapperFault)
	unlisted := r.GapCount - len(r.Gaps)
	for _, gap := range r.Gaps {
		say(gap.End > gap.Start, "lost bytes %d-%d (%d bytes): %s", gap.Start, gap.End-1, gap.End-gap.Start, gap.Cause)
		say(gap.End == gap.Start, "lost all from byte %d on: %s", gap.Start, gap.Cause)
	}
	if r.Log != nil {
		unlisted -= len(r.Log.Gaps)
	}
	say(unlisted > 0, "and %d more ranges; %d bytes are lost in all", unlisted, r.BytesLost)
	say(r.Log != nil, "%s", r.Log)
	say(r.BytesAfterEnd > 0, "left out %d bytes that follow the snapshot", r.BytesAfterEnd)
	say(r.HeaderLost, "cannot vouch for the version: the header is lost, so %s was inferred from the records", r.Version)
	say(r.KeysAfterGap > 0, "cannot vouch for the %d keys after a gap: their database may be wrong, and the first after each gap may have lost its expiry", r.KeysAfterGap)
	for _, doubt := range r.KeysNextToDamage {
		say(true, "cannot vouch for key %q in db %d: it comes right before the damage", doubt.Name, doubt.DB)
	}
	switch {
	case r.Checksum == salvage.ChecksumWrong:
		say(true, "cannot vouch for any key: every record parses, but the checksum is wrong, so the damage may be in any of them")
	case r.Checksum == salvage.ChecksumVerified && undone:
		say(true, "the checksum is right: the snapshot is verified to be as it was written")
	case r.Checksum == salvage.ChecksumVerified:
		say(true, "the checksum is right: no byte of the snapshot is damaged")
	case r.Log != nil && r.Checksum == salvage.ChecksumNotRecorded:
		say(true, "commands have no checksum, so damage that leaves one valid cannot be ruled out")
	default:
		say(true, "the checksum is %s, so damage that leaves a record valid cannot be ruled out", r.Checksum)
		say(undone, "cannot vouch for the undoing, since no checksum proves it")
	}
	_, err := io.WriteString(w, escape.Defuse(console.NameFlags(out.String())))
	return err
}

func droppedData(r *snapshot.SalvageResult) (lines []string) {
	for _, loss := range r.Losses {
		if !loss.Kind.IsBookkeeping() {
			lines = append(lines, loss.String())
		}
	}
	return lines
}

// salvageJSON is what --json prints. Scripts are written against its fields.
type salvageJSON struct {
	InputBytes        int64             `json:"input_bytes"`
	KeysSaved         uint64            `json:"keys_saved"`
	KeysAfterGap      uint64            `json:"keys_after_gap"`
	DuplicatesDropped uint64            `json:"duplicates_dropped"`
	Gaps              []gapJSON         `json:"gaps"`
	GapCount          int               `json:"gap_count"`
	BytesLost         int64             `json:"bytes_lost"`
	BytesAfterEnd     int64             `json:"bytes_after_end,omitzero"`
	Checksum          string            `json:"checksum"`
	HeaderLost        bool              `json:"header_lost,omitzero"`
	WrapperFault      string            `json:"wrapper_fault,omitzero"`
	Dropped           []string          `json:"dropped,omitzero"`
	KeysNextToDamage  []doubtfulKeyJSON `json:"keys_next_to_damage,omitzero"`
	Alterations       []alterationJSON  `json:"alterations,omitzero"`
	Log               *logJSON          `json:"log,omitzero"`
}

type gapJSON struct {
	Start int64  `json:"start"`
	End   int64  `json:"end"`
	Cause string `json:"cause"`
}

type doubtfulKeyJSON struct {
	DB  int        `json:"db"`
	Key escape.Key `json:"key"`
}

type alterationJSON struct {
	Cause  string `json:"cause"`
	Undone bool   `json:"undone"`
}

type logJSON struct {
	Applied     int64        `json:"commands_applied"`
	Unproven    int64        `json:"commands_unproven"`
	StaleKeys   []string     `json:"stale_keys,omitzero"`
	Gaps        []logGapJSON `json:"gaps"`
	Unapplied   []string     `json:"unapplied,omitzero"`
	Assumptions []string     `json:"assumptions,omitzero"`
}

type logGapJSON struct {
	File    string `json:"file"`
	Offset  int64  `json:"offset"`
	Bytes   int64  `json:"bytes"`
	Command int64  `json:"command,omitzero"`
	Cause   string `json:"cause"`
}

func logJSONOf(l *snapshot.SalvagedLog) *logJSON {
	if l == nil {
		return nil
	}
	log := &logJSON{l.Applied, l.Unproven, l.StaleKeys, []logGapJSON{}, l.Unapplied, l.Assumptions}
	for _, gap := range l.Gaps {
		log.Gaps = append(log.Gaps, logGapJSON(gap))
	}
	return log
}

func printSalvageJSON(w io.Writer, r *snapshot.SalvageResult) error {
	report := salvageJSON{
		InputBytes: r.InputBytes, KeysSaved: r.KeysWritten, KeysAfterGap: r.KeysAfterGap, DuplicatesDropped: r.DuplicatesDropped,
		Gaps: []gapJSON{}, GapCount: r.GapCount, BytesLost: r.BytesLost, BytesAfterEnd: r.BytesAfterEnd, Checksum: r.Checksum,
		HeaderLost: r.HeaderLost, WrapperFault: r.WrapperFault, Dropped: droppedData(r), Log: logJSONOf(r.Log),
	}
	for _, gap := range r.Gaps {
		report.Gaps = append(report.Gaps, gapJSON(gap))
	}
	for _, doubt := range r.KeysNextToDamage {
		report.KeysNextToDamage = append(report.KeysNextToDamage, doubtfulKeyJSON{doubt.DB, escape.Key(doubt.Name)})
	}
	for _, alteration := range r.Alterations {
		report.Alterations = append(report.Alterations, alterationJSON(alteration))
	}
	return printJSON(w, report)
}
