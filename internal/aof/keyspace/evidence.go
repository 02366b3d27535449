package keyspace

import (
	"encoding/binary"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// Evidence narrows down which server logged some commands, since a log does not
// say. That decides the RDB version of the result, and the few points on which
// servers differ.
type Evidence struct {
	// oldest has the first releases that know all that was seen.
	oldest since
	// valkeyForm is set by a command that Redis would have logged in another form.
	valkeyForm bool
	// relativeSet is set by SET with EX or PX, as logged before Redis 3.2.9.
	relativeSet bool
}

// AtLeastRedis7 records a trait that came with Redis 7, such as a manifest.
func (e *Evidence) AtLeastRedis7() { e.raise(both(700)) }

func (e *Evidence) raise(s since) {
	e.oldest = since{max(e.oldest.redis, s.redis), max(e.oldest.valkey, s.valkey)}
}

func (e *Evidence) observe(c *Command) {
	if c.Spec.apply != nil && c.Spec.IsBuiltIn() {
		e.raise(c.Spec.since)
	}
	has := func(word string) bool {
		return slices.ContainsFunc(c.Args[min(3, len(c.Args)):], func(arg []byte) bool { return is(arg, word) })
	}
	switch c.Spec.Name {
	case "SET":
		e.relativeSet = e.relativeSet || has("EX") || has("PX")
		if has("PXAT") || has("KEEPTTL") {
			e.raise(both(600))
		}
	case "XGROUP", "XSETID":
		if has("ENTRIESREAD") || has("ENTRIESADDED") {
			e.AtLeastRedis7()
		}
	case "XADD":
		if o := parseStreamOptions(c.Args, true); o.producer != nil {
			e.raise(redisOnly(806))
		}
	case "HGETDEL":
		e.valkeyForm = true
	case "JSON.SET":
		e.raise(both(400))
	case "RESTORE", "RESTORE-ASKING":
		e.observePayload(c.Args[3])
	}
}

func (e *Evidence) observePayload(payload []byte) {
	if len(payload) < wire.PayloadFooterSize {
		return
	}
	version := format.RDB(int(binary.LittleEndian.Uint16(payload[len(payload)-wire.PayloadFooterSize:])))
	if !version.Known() {
		return
	}
	switch release := releaseOf(version.Target().Server); {
	case version.Dialect == format.Valkey:
		e.valkeyForm = true
		e.raise(since{704, release})
	case release > 702:
		e.raise(redisOnly(release))
	default:
		e.raise(both(release))
	}
}

// Host returns the oldest server that can have written the commands and the base,
// whose header is the zero Header if there is none.
func (e *Evidence) Host(base format.Header) Host {
	dialect := base.Server.Dialect
	named := base.Server.Major > 0 && dialect != format.Dragonfly
	switch {
	case e.oldest.valkey == never:
		dialect = format.Redis
	case base.Version.Dialect == format.Valkey, e.valkeyForm && e.oldest.redis > releaseOf(base.Server):
		dialect = format.Valkey
	case !named:
		dialect = format.Redis
	}
	release := max(e.oldest.redis, 206)
	if dialect == format.Valkey {
		release = max(e.oldest.valkey, 702)
	}
	host := Host{Server: format.Server{Dialect: dialect, Major: release / 100, Minor: release % 100}, relativeSet: e.relativeSet}
	target, _ := format.ParseTarget(host.Server.String()) // a test holds that each release of the table is one
	host.Version = target.Version
	if own := base.Version.Writable(); own.Number >= host.Version.Number && (own.Dialect == dialect || own.Dialect == format.Redis) {
		host.Version = own
	}
	if oldest := host.Version.Target().Server; oldest.Dialect == dialect && releaseOf(oldest) > release {
		host.Server = oldest
	}
	if named && base.Server.Dialect == dialect && releaseOf(base.Server) >= releaseOf(host.Server) {
		host.Server, host.known = base.Server, true
	}
	host.Ambiguous = base.Version.Number == 0 && dialect == format.Redis && release > 702 && e.oldest.valkey != never
	return host
}
