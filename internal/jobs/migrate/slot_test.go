package migrate_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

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

func TestParseShard(t *testing.T) {
	for text, want := range map[string]string{
		"0-5460,6000": "0-5460,6000", "7 - 7": "7", "16383": "16383",
		"16384": "", "5-4": "", "-1": "", "1,": "", "": "", "1-2-3": "",
	} {
		if shard, err := migrate.ParseShard(text); shard.String() != want || (err == nil) != (want != "") {
			t.Errorf("%q gives %v and %v", text, shard, err)
		}
	}
}
