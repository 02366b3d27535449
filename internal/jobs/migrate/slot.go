package migrate

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// A Shard is the slots of one server.
type Shard []format.SlotRange

// String returns the form that ParseShard reads.
func (s Shard) String() string {
	spans := make([]string, len(s))
	for i, span := range s {
		spans[i] = strconv.Itoa(span.First)
		if span.Last != span.First {
			spans[i] += "-" + strconv.Itoa(span.Last)
		}
	}
	return strings.Join(spans, ",")
}

// ParseShard reads slots and ranges, as in "0-5460,6000".
func ParseShard(text string) (shard Shard, err error) {
	for span := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(span, "-")
		if !isRange {
			to = from
		}
		first, errFirst := strconv.Atoi(strings.TrimSpace(from))
		last, errLast := strconv.Atoi(strings.TrimSpace(to))
		if errFirst != nil || errLast != nil || first > last || last >= wire.Slots {
			return nil, fmt.Errorf("%q is no slot or range of slots from 0 to %d, such as 0-5460", span, wire.Slots-1)
		}
		shard = append(shard, format.SlotRange{First: first, Last: last})
	}
	return shard, nil
}

// EvenShards divides the slots among n shards, from 1 to 16384, where redis-cli
// --cluster create does. That reckons in single precision, so this does too.
func EvenShards(n int) []Shard {
	shards := make([]Shard, n)
	each, cursor, first := float32(wire.Slots)/float32(n), float32(0), 0
	for i := range shards {
		last := int(math.Round(float64(cursor + each - 1)))
		last = min(max(last, first), wire.Slots-(n-i))
		if i == n-1 {
			last = wire.Slots - 1
		}
		shards[i] = Shard{{First: first, Last: last}}
		first, cursor = last+1, cursor+each
	}
	return shards
}

// Unassigned is the owner of a slot that no shard has.
const Unassigned = -1

// SlotOwners returns the index of each slot's shard.
func SlotOwners(shards []Shard) ([]int, error) {
	owners := make([]int, wire.Slots)
	for slot := range owners {
		owners[slot] = Unassigned
	}
	for i, shard := range shards {
		for _, span := range shard {
			if span.First < 0 || span.First > span.Last || span.Last >= wire.Slots {
				return nil, fmt.Errorf("%d-%d is no range of slots from 0 to %d", span.First, span.Last, wire.Slots-1)
			}
			for slot := span.First; slot <= span.Last; slot++ {
				if owners[slot] != Unassigned {
					return nil, fmt.Errorf("slot %d is given twice", slot)
				}
				owners[slot] = i
			}
		}
	}
	return owners, nil
}
