package servers

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/listpack"
)

// A Target is the server that an output or a check is for.
type Target struct {
	format.Target
	// NumberOnly is set where only an RDB version is known, so that any server
	// of that version may be the one. Server is then the oldest of them.
	NumberOnly bool
	// Assumed is set where the target comes from a file and not from the user.
	Assumed bool
	// Modules are those that the user says it has.
	Modules Modules
	// Refused are the traits that keep it from loading a value: a check fails.
	Refused rules.Traits
	// Avoided adds those that another build, or another server that the name
	// allows, may refuse: a check notes them, and a writer avoids them if it can.
	Avoided rules.Traits
}

// Parse reads the name of a target. It returns nil for the empty name.
func Parse(name string) (*Target, error) { return ParseWithModules(name, nil) }

// ParseWithModules is like Parse, and takes the list that ParseModules does.
func ParseWithModules(name string, modules []string) (*Target, error) {
	has, err := ParseModules(modules)
	switch {
	case err != nil:
		return nil, err
	case name == "" && has.Given():
		return nil, rdberr.BadOptions("the option Modules lists the modules of a server, so it needs the option Target")
	case name == "":
		return nil, nil
	}
	named, err := format.ParseTarget(name)
	if err != nil {
		return nil, rdberr.BadOptions("%v", err)
	}
	t := ForServer(named)
	if _, err := strconv.Atoi(name); err == nil {
		t = ForVersion(named.Version)
	} else if !strings.Contains(name, ".") {
		t.Avoided |= avoidedByAny(func(other format.Target) bool {
			return other.Server.Dialect == named.Server.Dialect && other.Server.Major == named.Server.Major
		})
	}
	t.Modules = has
	return t, nil
}

// ForServer returns the target for one release series.
func ForServer(server format.Target) *Target {
	r := rowOf(server.Server)
	refused := r.refused | everyServer
	return &Target{Target: server, Refused: refused, Avoided: refused | r.doubtful}
}

// ForVersion returns the target for a bare RDB version, made writable. Newer
// servers load such a file too, so it avoids both forms of back-length.
func ForVersion(version format.Version) *Target {
	t := ForServer(version.Target())
	t.NumberOnly = true
	t.Refused |= avoidedByAny(func(other format.Target) bool { return other.Version == t.Version }) &^ rules.BackLengths
	t.Avoided = t.Refused | rules.BackLengths
	return t
}

// ForHeader returns the server that wrote a file or, where that is unknown or
// cannot be written for, the target for its version.
func ForHeader(header format.Header) *Target {
	all := format.Targets()
	i := slices.IndexFunc(all, func(t format.Target) bool { return t.Server == header.Server })
	t := ForVersion(header.Version)
	formIsKnown := !header.Version.Has(format.FeatureShortBackLengths) && header.Server.Dialect != format.Valkey
	if i >= 0 && ForServer(all[i]).LoadsVersion(header.Version) {
		t = ForServer(all[i])
		formIsKnown = patchOf(header.Producer) <= rowOf(t.Server).lastKnownPatch
	}
	if !formIsKnown { // the file's own form is then the best evidence
		t.Refused, t.Avoided = t.Refused&^rules.BackLengths, t.Avoided|rules.BackLengths
	}
	t.Assumed = true
	return t
}

// patchOf returns the third number of a producer such as "redis 7.4.1", or 0.
func patchOf(producer string) int {
	numbers := strings.Split(producer, ".")
	if len(numbers) < 3 {
		return 0
	}
	patch, _ := strconv.Atoi(numbers[2])
	return patch
}

func avoidedByAny(matches func(format.Target) bool) (avoided rules.Traits) {
	for _, server := range format.Targets() {
		if matches(server) {
			avoided |= ForServer(server).Avoided
		}
	}
	return avoided
}

// Name returns what Parse takes for this target: "redis-7.4" or "12".
func (t *Target) Name() string {
	if t.NumberOnly {
		return strconv.Itoa(t.Version.Number)
	}
	return t.Server.String()
}

// String names the target in a sentence: "redis-7.4" or "a server of RDB 12".
func (t *Target) String() string {
	if t.NumberOnly {
		return "a server of " + t.Version.String()
	}
	return t.Server.String()
}

// Note returns what the user should be told about the name that they gave, or
// "". A small number is easily meant as a release of Redis or Valkey.
func (t *Target) Note() string {
	if t == nil || !t.NumberOnly || t.Assumed {
		return ""
	}
	var meant []string
	for _, dialect := range []format.Dialect{format.Redis, format.Valkey} {
		name := fmt.Sprintf("%s-%d", dialect, t.Version.Number)
		if _, err := format.ParseTarget(name); err == nil {
			meant = append(meant, name)
		}
	}
	if meant == nil {
		return ""
	}
	return fmt.Sprintf("the target %d means RDB %[1]d, which is Redis %d.%d; for a server of release %[1]d, write %[4]s",
		t.Version.Number, t.Server.Major, t.Server.Minor, strings.Join(meant, " or "))
}

// BackLengths returns the form in which to write a boundary entry.
func (t *Target) BackLengths() listpack.Variant {
	if rowOf(t.Server).refused&rules.UsualBackLength != 0 {
		return listpack.ShortBackLengths
	}
	return listpack.Standard
}

// AvoidsBoundaryEntries reports whether either kind of server may load the
// output, so that a value with a boundary entry should not be a listpack. A
// stream has no other encoding, and gets the form that BackLengths returns.
func (t *Target) AvoidsBoundaryEntries() bool {
	return t.Avoided&rules.BackLengths == rules.BackLengths
}
