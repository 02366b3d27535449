package format

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Dialect is a family of servers that numbers types and opcodes alike.
type Dialect uint8

// The dialects. Files of Valkey up to 8, KeyDB and Redis Enterprise are in the
// Redis dialect.
const (
	Redis Dialect = iota
	Valkey
	Dragonfly
)

// String returns the dialect's name in lower case.
func (d Dialect) String() string {
	return nameOf([]string{"redis", "valkey", "dragonfly"}, int(d))
}

// A Version is an RDB format version.
type Version struct {
	Dialect Dialect
	Number  int
}

const (
	oldestWritable = 6
	newestRedis    = 15
	firstValkey    = 80
	newestValkey   = 81
)

// RDB returns the version with the given number: Valkey's from 80 up, else
// Redis's.
func RDB(number int) Version {
	if number >= firstValkey {
		return Version{Valkey, number}
	}
	return Version{Redis, number}
}

// String returns, for example, "RDB 11" or "RDB 80 (valkey)".
func (v Version) String() string {
	if v.Dialect == Redis {
		return fmt.Sprintf("RDB %d", v.Number)
	}
	return fmt.Sprintf("RDB %d (%s)", v.Number, v.Dialect)
}

// Known reports whether the version is one whose every type can be read. A
// newer one is read for as long as its types are known.
func (v Version) Known() bool {
	if v.Dialect == Valkey {
		return v.Number >= firstValkey && v.Number <= newestValkey
	}
	return v.Number >= 1 && v.Number <= newestRedis
}

// Writable returns the nearest version that can be written: v itself for
// RDB 6 to 15, 80 and 81.
func (v Version) Writable() Version {
	if v.Dialect == Valkey {
		return Version{Valkey, min(max(v.Number, firstValkey), newestValkey)}
	}
	return Version{Redis, min(max(v.Number, oldestWritable), newestRedis)}
}

// A Server is a release series of a server, such as Redis 7.4.
type Server struct {
	Dialect      Dialect
	Major, Minor int
}

// String returns, for example, "redis-7.4".
func (s Server) String() string { return fmt.Sprintf("%s-%d.%d", s.Dialect, s.Major, s.Minor) }

// AtLeast reports whether s is numbered major.minor or higher.
func (s Server) AtLeast(major, minor int) bool {
	return s.Major > major || s.Major == major && s.Minor >= minor
}

// A Target is a server to write for, with the version that it writes itself.
type Target struct {
	Server  Server
	Version Version
}

// targets is ordered so that the first row of a version is its oldest server.
var targets = []Target{
	{Server{Redis, 2, 6}, RDB(6)},
	{Server{Redis, 2, 8}, RDB(6)},
	{Server{Redis, 3, 0}, RDB(6)},
	{Server{Redis, 3, 2}, RDB(7)},
	{Server{Redis, 4, 0}, RDB(8)},
	{Server{Redis, 5, 0}, RDB(9)},
	{Server{Redis, 6, 0}, RDB(9)},
	{Server{Redis, 6, 2}, RDB(9)},
	{Server{Redis, 7, 0}, RDB(10)},
	{Server{Redis, 7, 2}, RDB(11)},
	{Server{Redis, 7, 4}, RDB(12)},
	{Server{Redis, 8, 0}, RDB(12)},
	{Server{Redis, 8, 2}, RDB(12)},
	{Server{Redis, 8, 4}, RDB(12)},
	{Server{Redis, 8, 6}, RDB(13)},
	{Server{Redis, 8, 8}, RDB(14)},
	{Server{Redis, 8, 10}, RDB(15)},
	{Server{Valkey, 7, 2}, RDB(11)},
	{Server{Valkey, 8, 0}, RDB(11)},
	{Server{Valkey, 8, 1}, RDB(11)},
	{Server{Valkey, 9, 0}, RDB(80)},
	{Server{Valkey, 9, 1}, RDB(80)},
	{Server{Valkey, 9, 2}, RDB(81)},
}

// Targets returns all the servers that can be written for, the oldest of each
// dialect first.
func Targets() []Target { return slices.Clone(targets) }

// Target returns the oldest server that writes v.Writable().
func (v Version) Target() Target {
	v = v.Writable()
	return targets[slices.IndexFunc(targets, func(t Target) bool { return t.Version == v })]
}

// ParseTarget reads "redis-X.Y" or "valkey-X.Y", which a patch number may
// follow. "redis-X", "valkey-X" and an RDB version number stand for the oldest
// server that fits.
func ParseTarget(name string) (Target, error) {
	if number, err := strconv.Atoi(name); err == nil && RDB(number).Writable() == RDB(number) {
		return RDB(number).Target(), nil
	}
	names := make([]string, len(targets))
	for i, t := range targets {
		names[i] = t.Server.String()
		rest, found := strings.CutPrefix(strings.ToLower(name), names[i])
		major := fmt.Sprintf("%s-%d", t.Server.Dialect, t.Server.Major)
		if found && (rest == "" || isPatchSuffix(rest)) || strings.EqualFold(name, major) {
			return t, nil
		}
	}
	return Target{}, fmt.Errorf("unknown target %q: use an RDB version (%d to %d, %d or %d) or one of %s",
		name, oldestWritable, newestRedis, firstValkey, newestValkey, strings.Join(names, ", "))
}

func isPatchSuffix(text string) bool {
	digits, found := strings.CutPrefix(text, ".")
	_, err := strconv.ParseUint(digits, 10, 32)
	return found && err == nil
}

func nameOf(names []string, i int) string {
	if i < len(names) && names[i] != "" {
		return names[i]
	}
	return "unknown(" + strconv.Itoa(i) + ")"
}
