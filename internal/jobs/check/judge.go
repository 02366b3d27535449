package check

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/rdb/vectorset"
)

// defaultDatabases is how many databases a server has unless told otherwise.
const defaultDatabases = 16

// The classes of the notes that the judge gives.
const (
	noteModule   = "module"
	noteDatabase = "database"
	noteServer   = "server"
)

// A remark is a finding or, if it is tolerated, a note.
type remark struct {
	Finding
	tolerated bool
	// subject, if set, names what only the first remark is given about.
	subject     string
	lacksModule bool
}

// A judge holds well-formed data against what one server loads. A server that is
// only assumed from the file has the file's version, types, modules and settings.
type judge struct {
	*servers.Target
	databases int
	// judgesCodes is unset where types and opcodes would only repeat that the
	// version is wrong.
	judgesCodes bool
}

func newJudge(o Options, header format.Header) judge {
	if o.Target == nil {
		return judge{Target: servers.ForHeader(header), databases: o.Databases}
	}
	return judge{o.Target, cmp.Or(o.Databases, defaultDatabases), o.Target.LoadsVersion(header.Version)}
}

func refusal(offset int64, layout string, args ...any) remark {
	return remark{Finding: Finding{Class: ClassRefused, Offset: offset, Cause: fmt.Sprintf(layout, args...)}}
}

func toleration(class string, offset int64, layout string, args ...any) remark {
	return remark{Finding: Finding{Class: class, Offset: offset, Cause: fmt.Sprintf(layout, args...)}, tolerated: true}
}

// container judges the version, the wrappers and the number of files.
func (j judge) container(d *decode.Decoder) (remarks []remark) {
	if j.Assumed {
		return nil
	}
	if !j.judgesCodes {
		remarks = append(remarks, refusal(0, "%s does not load %s", j, d.Header().Version))
	}
	if d.Parts() > 1 {
		remarks = append(remarks, refusal(0, "the snapshot is a set of %d files, and %s loads only one", d.Parts(), j))
	}
	switch wrappers := d.Wrappers(); {
	case len(wrappers) == 0:
	case !slices.Contains(wrappers, string(container.VCS)):
		remarks = append(remarks, toleration(noteServer, 0, "the verdict is on the snapshot inside; take off the %s wrapper before a server loads it", wrappers[0]))
	case !j.LoadsVCS():
		remarks = append(remarks, refusal(0, "%s does not read Valkey's VCS compression, which needs valkey-9.2", j))
	}
	return remarks
}

// census judges the opcodes and databases, once all of them are known.
func (j judge) census(seen decode.Census) (remarks []remark) {
	for _, op := range slices.Sorted(maps.Keys(seen.Opcodes)) {
		if j.judgesCodes && !j.LoadsOpcode(op) {
			remarks = append(remarks, refusal(seen.Opcodes[op], "%s does not know the opcode %s", j, op))
		} else if op == format.OpSlotImport && j.judgesCodes {
			remarks = append(remarks, toleration(noteServer, seen.Opcodes[op], "only a server in cluster mode loads the mark of a slot import"))
		}
	}
	switch {
	case j.databases > 0 && seen.LastDB >= j.databases:
		remarks = append(remarks, refusal(seen.LastDBOffset, "the file selects database %d, and a server with %d databases refuses that; if yours has more, say so with the option Databases", seen.LastDB, j.databases))
	case j.databases == 0 && seen.LastDB >= defaultDatabases:
		remarks = append(remarks, toleration(noteDatabase, seen.LastDBOffset, "database %d needs a server whose databases setting is above the default of %d", seen.LastDB, defaultDatabases))
	}
	return remarks
}

// module judges the use of a module's type or class of key metadata.
func (j judge) module(r *format.Record, name string) []remark {
	needed := "the module for " + name
	if product := servers.ProductOf(name); product.Title != name {
		needed += " (" + product.Title + ")"
	}
	var found remark
	switch {
	case j.Assumed:
		found = toleration(noteModule, r.Offset, "only a server with %s loads this file", needed)
	case j.HasModule(name) && j.HasOnlyNamesake(name):
		found = toleration(noteModule, r.Offset, "the file needs %s itself; the module of the same purpose that is made for %s has other types", needed, j.Server.Dialect)
	case j.HasModule(name):
		return nil
	case j.Modules.Given():
		found = refusal(r.Offset, "the file needs %s, which the option Modules does not list", needed)
	default:
		found = refusal(r.Offset, "the file needs %s; if the server has it, give the option Modules with %s", needed, servers.ProductOf(name).Name)
	}
	found.subject, found.lacksModule = "module "+name, true
	return []remark{found}
}

// vectorSet may read an untouched module value. A fault in it stays in d.
func (j judge) vectorSet(r *format.Record, d *decode.Decoder) []remark {
	if j.Assumed || !vectorset.MayRefuse(j.Server, r) {
		return nil
	}
	if newer, err := vectorset.IsNewer(d); !newer || err != nil {
		return nil
	}
	return []remark{{Finding: findingAt(r, ClassRefused, fmt.Sprintf("the vector set has the form of Redis 8.2 and later, which %s refuses", j))}}
}

// metadata judges what modules have attached to a key.
func (j judge) metadata(r *format.Record) (remarks []remark) {
	for _, class := range decode.MetadataClasses(r.Metadata) {
		if !class.Ignorable {
			remarks = append(remarks, j.module(r, class.Name)...)
		} else if !j.HasModule(class.Name) {
			dropped := toleration(noteModule, r.Offset, "a server without the module for %s drops the metadata that it has attached to keys", class.Name)
			dropped.subject = "metadata " + class.Name
			remarks = append(remarks, dropped)
		}
	}
	return remarks
}

// encoding judges the first key of each encoding.
func (j judge) encoding(r *format.Record) []remark {
	if !j.judgesCodes || j.Version.Holds(r.Encoding) {
		return nil
	}
	cause := fmt.Sprintf("%s does not load the encoding %s, which this key is the first to have", j, r.Encoding)
	return []remark{{Finding: findingAt(r, ClassRefused, cause), subject: "encoding " + r.Encoding.String()}}
}

// traits judges a value that has some.
func (j judge) traits(r *format.Record, traits rules.Traits) []remark {
	var cause string
	switch refused, doubtful := traits&j.Refused, traits&j.Avoided; {
	case refused != 0:
		return []remark{{Finding: findingAt(r, ClassRefused, fmt.Sprintf("%s, which %s refuses", refused, j))}}
	case doubtful != 0 && !j.Assumed:
		cause = fmt.Sprintf("%s, which not every server that goes by %s loads", doubtful, j.Name())
	case traits&rules.SharedPending != 0:
		cause = fmt.Sprintf("%s; %s loads that, but newer servers and patched builds refuse it, and a conversion loses one owner", rules.SharedPending, j)
	default:
		return nil
	}
	return []remark{{Finding: findingAt(r, noteServer, cause), tolerated: true}}
}

// other judges a record that is no key.
func (j judge) other(r *format.Record) []remark {
	switch {
	case r.Type == format.TypeModuleAux:
		return j.module(r, r.Module.Name())
	case r.Type == format.TypeFunction && !j.LoadsEngine(r.Data):
		return []remark{refusal(r.Offset, "the function library %q is for the engine %.40q, and servers have only Lua", r.Name, rules.LibraryEngine(r.Data))}
	case r.Type == format.TypeAux && !j.LoadsAux(r):
		return []remark{refusal(r.Offset, "%s cannot parse the text %.40q of the aux field %s", j, r.Data, r.Name)}
	}
	return nil
}
