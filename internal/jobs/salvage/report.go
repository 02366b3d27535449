package salvage

import (
	"fmt"
	"io"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

const (
	maxShownKey = 256
	maxListed   = 1000

	checksumWrong     = "wrong"
	checksumUnchecked = "not checkable"
)

// A Report says what was saved. Its JSON form is part of the contract.
type Report struct {
	Size int64  `json:"input_bytes"`
	Keys uint64 `json:"keys_saved"`
	// KeysAfterGap may be in the wrong database: a gap can hide a change of it.
	KeysAfterGap uint64 `json:"keys_after_gap"`
	Duplicates   uint64 `json:"duplicates_dropped"`
	// Gaps lists the first of GapCount ranges, which BytesLost sums.
	Gaps          []Gap  `json:"gaps"`
	GapCount      int    `json:"gap_count"`
	BytesLost     int64  `json:"bytes_lost"`
	BytesAfterEnd int64  `json:"bytes_after_end,omitzero"`
	Checksum      string `json:"checksum"`
	HeaderLost    bool   `json:"header_lost,omitzero"`
	WrapperFault  string `json:"wrapper_fault,omitzero"`
	// Dropped lists intact data that no Redis snapshot can hold, such as
	// Dragonfly's own types.
	Dropped []string `json:"dropped,omitzero"`
	// Doubts lists the saved keys that stand right before damage.
	Doubts []Doubt `json:"keys_next_to_damage,omitzero"`
}

// A Gap is the bytes from Start up to End, of which nothing was saved.
type Gap struct {
	Start int64  `json:"start"`
	End   int64  `json:"end"`
	Cause string `json:"cause"`
}

// A Doubt names a key that parsed, but whose end may have been overwritten.
type Doubt struct {
	DB  int        `json:"db"`
	Key escape.Key `json:"key"`
}

func (r *Report) addGap(start, end int64, cause *format.Error) {
	r.GapCount, r.BytesLost = r.GapCount+1, r.BytesLost+end-start
	if len(r.Gaps) < maxListed {
		r.Gaps = append(r.Gaps, Gap{start, end, cause.Error()})
	}
}

func (r *Report) addDoubt(db int, key []byte) {
	if len(r.Doubts) < maxListed {
		r.Doubts = append(r.Doubts, Doubt{db, key})
	}
}

func (r *Report) noteWrapper(err *format.Error) {
	if err != nil {
		r.WrapperFault = err.Reason
	}
}

// Print writes the report for people.
func (r *Report) Print(w io.Writer) error {
	var out strings.Builder
	say := func(applies bool, layout string, args ...any) {
		if applies {
			fmt.Fprintf(&out, layout+"\n", args...)
		}
	}
	say(true, "saved %d keys", r.Keys)
	say(r.Duplicates > 0, "dropped %d duplicates, keeping the first of each", r.Duplicates)
	say(len(r.Dropped) > 0, "dropped what a Redis snapshot cannot hold: %s", strings.Join(r.Dropped, "; "))
	say(r.WrapperFault != "", "the wrapper gave %d bytes, then: %s", r.Size, r.WrapperFault)
	for _, gap := range r.Gaps {
		say(gap.End > gap.Start, "lost bytes %d-%d (%d bytes): %s", gap.Start, gap.End-1, gap.End-gap.Start, gap.Cause)
		say(gap.End == gap.Start, "lost all from byte %d on: %s", gap.Start, gap.Cause)
	}
	say(r.GapCount > len(r.Gaps), "and %d more ranges; %d bytes are lost in all", r.GapCount-len(r.Gaps), r.BytesLost)
	say(r.BytesAfterEnd > 0, "left out %d bytes that follow the snapshot, such as the commands of an AOF", r.BytesAfterEnd)
	say(r.HeaderLost, "cannot vouch for the version: the header is lost, so Redis's numbering was assumed")
	say(r.KeysAfterGap > 0, "cannot vouch for the %d keys after a gap: their database may be wrong, and the first after each gap may have lost its expiry", r.KeysAfterGap)
	for _, doubt := range r.Doubts {
		say(true, "cannot vouch for key %q in db %d: it stands right before the damage", []byte(doubt.Key), doubt.DB)
	}
	switch r.Checksum {
	case checksumWrong:
		say(true, "cannot vouch for any key: every record parses, but the checksum is wrong, so the damage may be in any of them")
	case string(decode.ChecksumVerified):
		say(true, "the checksum is right: no byte of the snapshot is damaged")
	default:
		say(true, "the checksum is %s, so damage that leaves a record valid cannot be ruled out", r.Checksum)
	}
	_, err := io.WriteString(w, escape.Defuse(out.String()))
	return err
}
