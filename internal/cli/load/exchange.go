package load

import (
	"context"
	"errors"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
)

// A command is its name and arguments, in the form that the library takes.
type command = []any

// A request is commands for one slot that a server applies together or not at
// all. It is sent again only after a reply that says that it was not applied.
type request struct {
	db, slot int
	// Several commands go as a transaction, whose reply has an item for each.
	commands []command
	// impatient returns TRYAGAIN in place of waiting for the slot to finish moving.
	impatient bool
	// settle takes the outcome, and may queue further requests.
	settle func(*request) error

	node *node
	// asking is set while node is the one that an ASK has named.
	asking  bool
	replies []*redis.Cmd
	reply   reply
	err     error
}

// inDoubt reports whether the request has failed but may have been applied.
func (r *request) inDoubt() bool {
	if refusal(r.err) != "" {
		return r.ranWithoutMulti()
	}
	failure, isNetwork := errors.AsType[*net.OpError](r.err)
	return r.err != nil && (!isNetwork || failure.Op != "dial")
}

// ranWithoutMulti reports whether the server has refused to start the transaction,
// and then applied some of its commands.
func (r *request) ranWithoutMulti() bool {
	return r.replies[0].Err() != nil && slices.ContainsFunc(r.replies, func(c *redis.Cmd) bool { return c.Err() == nil })
}

// longestPause bounds the time between two tries at a server that is not ready.
const longestPause = 250 * time.Millisecond

// exchange gives each request its reply or error. It follows redirections, and
// waits out a server that is not ready, for as long as its patience lasts.
func (d *deployment) exchange(ctx context.Context, requests []*request, patience time.Duration) {
	const eagerRounds = 3
	deadline := time.Now().Add(patience)
	for round := 1; ; round++ {
		d.sendAll(ctx, requests)
		var again []*request
		for _, r := range requests {
			if r.err != nil && d.reroute(r) {
				again = append(again, r)
			}
		}
		if len(again) == 0 {
			return
		}
		if round >= eagerRounds && (time.Now().After(deadline) || sleep(ctx, min(time.Duration(round*round)*time.Millisecond, longestPause)) != nil) {
			return
		}
		requests = again
	}
}

func sleep(ctx context.Context, duration time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(duration):
		return nil
	}
}

// reroute reports whether a failed request should be sent again, and says where.
func (d *deployment) reroute(r *request) bool {
	if r.inDoubt() {
		return false
	}
	switch code(r.err) {
	case "TRYAGAIN":
		return !r.impatient
	case "MOVED", "ASK":
		return d.isCluster && d.follow(r)
	}
	return isNotReady(r.err)
}

// follow reads a reply such as "MOVED 3999 10.0.0.7:6379".
func (d *deployment) follow(r *request) bool {
	words := strings.Fields(refusal(r.err))
	address := words[len(words)-1]
	colon := strings.LastIndex(address, ":") // an IPv6 address comes without brackets
	if colon < 0 {
		return false
	}
	named, err := d.announced(r.node, strings.Trim(address[:colon], "[]"), address[colon+1:])
	switch {
	case err != nil:
		return false
	case words[0] == "ASK":
		r.node, r.asking = named, true
	default:
		r.asking = false
		d.owners[r.slot].Store(named)
	}
	return true
}

// sendAll sends one pipeline to each route, all at once.
func (d *deployment) sendAll(ctx context.Context, requests []*request) {
	byRoute := map[route][]*request{}
	for _, r := range requests {
		if !r.asking {
			r.node = d.ownerOf(r.slot)
		}
		to := route{r.node, r.db}
		byRoute[to] = append(byRoute[to], r)
	}
	var sending sync.WaitGroup
	for to, requests := range byRoute {
		sending.Go(func() { send(ctx, d.client(to), requests) })
	}
	sending.Wait()
}

func send(ctx context.Context, client *redis.Client, requests []*request) {
	pipeline := client.Pipeline()
	for _, r := range requests {
		if r.asking {
			pipeline.Do(ctx, "ASKING") // which lasts for a whole transaction
		}
		r.replies = r.replies[:0]
		if len(r.commands) > 1 {
			r.replies = append(r.replies, pipeline.Do(ctx, "MULTI"))
		}
		for _, c := range r.commands {
			r.replies = append(r.replies, pipeline.Do(ctx, c...))
		}
		if len(r.commands) > 1 {
			r.replies = append(r.replies, pipeline.Do(ctx, "EXEC"))
		}
	}
	_, _ = pipeline.Exec(ctx) // each command has its own error
	for _, r := range requests {
		r.reply, r.err = outcome(r.replies)
	}
}

// outcome reads the replies of one request.
func outcome(replies []*redis.Cmd) (reply, error) {
	last := replies[len(replies)-1]
	// A broken connection also puts its error on the replies that had come.
	if last.Val() != nil || errors.Is(last.Err(), redis.Nil) {
		return reply{last.Val()}, nil
	}
	if refusal(last.Err()) == "" {
		return reply{}, last.Err()
	}
	for _, earlier := range replies { // which says why a transaction was discarded
		if refusal(earlier.Err()) != "" {
			return reply{}, earlier.Err()
		}
	}
	return reply{}, last.Err()
}
