package salvage

import (
	"cmp"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

const (
	maxShownKey = 256
	maxListed   = 1000
)

// The states of the input's checksum.
const (
	ChecksumVerified    = string(decode.ChecksumVerified)
	ChecksumNotRecorded = string(decode.ChecksumNotRecorded)
	ChecksumWrong       = "wrong"
	ChecksumUncheckable = "not checkable"
)

// A Report says what was lost. snapshot.SalvageResult documents its fields.
type Report struct {
	InputBytes        int64
	KeysAfterGap      uint64
	DuplicatesDropped uint64
	Gaps              []Gap
	GapCount          int
	BytesLost         int64
	BytesAfterEnd     int64
	Checksum          string
	HeaderLost        bool
	WrapperFault      string
	KeysNextToDamage  []Key
	Alterations       []Alteration
	Log               *aof.Damage
}

// A Gap is the bytes from Start up to End, of which nothing was saved.
type Gap struct {
	Start, End int64
	Cause      string
}

// A Key names a key.
type Key struct {
	DB  int
	Key []byte
}

// An Alteration is something that was done to the whole file in transit.
type Alteration struct {
	Cause  string
	Undone bool
}

func newReport(found content) Report {
	r := Report{InputBytes: found.size(), Checksum: ChecksumUncheckable, Alterations: slices.Clone(found.alterations)}
	if found.wrapperFault != nil {
		r.WrapperFault = found.wrapperFault.Reason
	}
	return r
}

// replayReport returns the report on an AOF. base is that on its base snapshot if
// that was damaged, replayed that on the result, and found is the AOF's content
// if it is a single file.
func replayReport(base, replayed Report, found content, damage *aof.Damage, size int64) Report {
	r, whole := base, newReport(found)
	r.InputBytes, r.BytesAfterEnd, r.Log = size, 0, damage
	r.Alterations, r.WrapperFault = slices.Concat(whole.Alterations, base.Alterations), cmp.Or(base.WrapperFault, whole.WrapperFault)
	if r.Checksum == "" || r.Checksum == ChecksumVerified { // which says nothing of the commands
		r.Checksum = ChecksumNotRecorded
	}
	// The survey is stricter than the replay, and may have refused a value.
	r.Gaps, r.GapCount, r.BytesLost = slices.Concat(base.Gaps, replayed.Gaps), r.GapCount+replayed.GapCount, r.BytesLost+replayed.BytesLost
	// A script that looks only at these must not take a damaged log for whole.
	for _, gap := range damage.Gaps {
		r.GapCount, r.BytesLost = r.GapCount+1, r.BytesLost+gap.Bytes
	}
	return r
}

func (r *Report) addGap(start, end int64, cause *format.Error) {
	r.GapCount, r.BytesLost = r.GapCount+1, r.BytesLost+end-start
	if len(r.Gaps) < maxListed {
		r.Gaps = append(r.Gaps, Gap{start, end, cause.Error()})
	}
}

func (r *Report) addDoubt(key Key) {
	if len(r.KeysNextToDamage) < maxListed {
		r.KeysNextToDamage = append(r.KeysNextToDamage, key)
	}
}
