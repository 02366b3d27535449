package load

import (
	"testing"

	"github.com/redis/go-redis/v9"
)

type errorReply string

func (e errorReply) Error() string { return string(e) }

func (errorReply) RedisError() {}

// Before Redis 6 a busy server refuses MULTI too, and applies what follows it if
// the script ends just then.
func TestATransactionThatRanWithoutItsMultiIsNotRepeated(t *testing.T) {
	busy := redis.NewCmdResult(nil, errorReply("BUSY Redis is busy running a script"))
	for _, c := range []struct {
		name    string
		replies []*redis.Cmd
		applied bool
	}{
		{"all refused", []*redis.Cmd{busy, busy, busy}, false},
		{"discarded", []*redis.Cmd{redis.NewCmdResult("OK", nil), busy, redis.NewCmdResult("QUEUED", nil), redis.NewCmdResult(nil, errorReply("EXECABORT"))}, false},
		{"applied", []*redis.Cmd{busy, redis.NewCmdResult(int64(3), nil), redis.NewCmdResult(nil, errorReply("ERR EXEC without MULTI"))}, true},
	} {
		r := &request{replies: c.replies}
		r.reply, r.err = outcome(r.replies)
		if again := new(deployment).reroute(r); again == c.applied || r.inDoubt() != c.applied {
			t.Errorf("%s: sent again %t, in doubt %t", c.name, again, r.inDoubt())
		}
	}
}
