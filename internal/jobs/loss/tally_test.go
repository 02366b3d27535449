package loss

import (
	"errors"
	"fmt"
	"testing"

	"github.com/rdbzl/rdbzl/format"
)

func ofKey(kind format.LossKind, count uint64, db int, key, module string) format.Loss {
	return format.Loss{Kind: kind, Count: count, DB: db, Key: []byte(key), HasKey: true, Module: module}
}

var losses = []format.Loss{
	ofKey(format.LossFieldExpiry, 2, 0, "a", ""),
	ofKey(format.LossIdleTime, 1, 0, "", ""),
	ofKey(format.LossFieldExpiry, 3, 4, "b\n", ""),
	ofKey(format.LossModuleValue, 1, 0, "j", "RedisJSON"),
	ofKey(format.LossFieldExpiry, 1, 0, "c", ""),
	ofKey(format.LossModuleValue, 1, 0, "f", "RedisBloom"),
	ofKey(format.LossFieldExpiry, 1, 0, "d", ""),
	{Kind: LaterCommands, Count: 53},
}

func tallyOf(losses ...format.Loss) *Tally {
	t := new(Tally)
	for _, l := range losses {
		_ = t.Add(l) // never fails
	}
	return t
}

func TestSumsAreTheSameHoweverWorkersShareTheLosses(t *testing.T) {
	const want = `[hash field expiry: 7 (such as "a", "b\n" in db 4, "c") idle time: 1 (such as "") ` +
		`module value of RedisJSON: 1 (such as "j") module value of RedisBloom: 1 (such as "f") bytes of later commands: 53]`
	for cut := range len(losses) + 1 {
		all, later := tallyOf(losses[:cut]...), tallyOf(losses[cut:]...)
		all.Take(later)
		if got := fmt.Sprint(all.Sums()); got != want || len(later.Sums()) > 0 {
			t.Errorf("cut at %d: got %s, and %v are left", cut, got, later.Sums())
		}
	}
}

func TestOnlyDataIsRefused(t *testing.T) {
	const start, advice = "refused, since this would be lost in RDB 9:\n  ", "\nChange the option Target, filter it out, or accept the loss with the option AllowLoss."
	for _, c := range []struct {
		losses []format.Loss
		want   string
	}{
		{nil, ""},
		{losses[1:2], ""},
		{losses[:2], start + `hash field expiry: 2 (such as "a")` + advice},
		{losses[3:4], start + `module value of RedisJSON: 1 (such as "j")` + "\nIf the server has such a module, add it to the option Modules." + advice},
	} {
		tally := tallyOf(c.losses...)
		err := tally.Refuse("RDB 9")
		if refused := c.want != ""; errors.Is(err, format.ErrLoss) != refused || (len(tally.Data()) == 1) != refused || refused && err.Error() != c.want {
			t.Errorf("%v gives %v and %q", tally.Sums(), err, tally.Data())
		}
	}
}
