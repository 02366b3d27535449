package migrate_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestSlotsAreTheServers(t *testing.T) {
	server := testenv.Redis(t, "", "--cluster-enabled", "yes", "--cluster-port", testenv.FreePort(t), "--bind", "127.0.0.1")
	source := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		key := make([]byte, source.IntN(9))
		for i := range key {
			key[i] = "{{}}ab\x00\xff"[source.IntN(8)]
		}
		if want := server.Must("CLUSTER", "KEYSLOT", string(key)).Text; strconv.Itoa(migrate.SlotOf(key)) != want {
			t.Fatalf("%q is in slot %s, not %d", key, want, migrate.SlotOf(key))
		}
	}
}

func TestEvenShardsCoverEachSlotOnce(t *testing.T) {
	if got := fmt.Sprint(migrate.EvenShards(3)); got != "[0-5460 5461-10922 10923-16383]" {
		t.Errorf("three shards are %s", got)
	}
	for _, n := range []int{1, 2, 7, 1000, 9999, 16383, 16384} {
		owners, err := migrate.SlotOwners(migrate.EvenShards(n))
		testenv.Check(t, err)
		if slices.Contains(owners, migrate.Unassigned) || len(slices.Compact(owners)) != n {
			t.Errorf("%d shards leave a slot or a shard out", n)
		}
	}
}
