package snapshot

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/atomicfile"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
)

// defaultDatabases is how many databases a server has unless it is told otherwise.
const defaultDatabases = 16

// noteTarget says how the name of a target was taken, where that may surprise.
func noteTarget(group *source.Group, target *servers.Target) {
	if note := target.Note(); note != "" {
		group.Notef(format.NoteJob, "%s", note)
	}
}

// noteBackup says that a replaced file was kept, if so, and returns its new name.
func noteBackup(group *source.Group, backup string) string {
	if backup != "" {
		group.Note("", atomicfile.BackupNote(backup))
	}
	return backup
}

// noteModules takes the module types of an output, and says which of their
// modules the target is not known to have. It returns all the modules, as the
// option Modules names them.
func noteModules(group *source.Group, target *servers.Target, typeNames []string) (modules []string) {
	var titles []string
	for _, name := range typeNames {
		product := servers.ProductOf(name)
		if slices.Contains(modules, product.Name) {
			continue
		}
		modules = append(modules, product.Name)
		switch {
		case target.HasModule(name):
		case product.Title == product.Name:
			titles = append(titles, "the module for "+name)
		default:
			titles = append(titles, fmt.Sprintf("%s (%s)", product.Title, product.Name))
		}
	}
	if len(titles) == 0 {
		return modules
	}
	kind, with := format.NoteJobWarning, "the option AllowLoss"
	if target.Assumed {
		kind, with = format.NoteJob, "the option Target and the option AllowLoss"
	}
	group.Notef(kind, "only a server with %s loads the output; to drop the data of modules that it lacks, set the option Modules to those that it has, or to none, and add %s", strings.Join(titles, " and "), with)
	return modules
}

// counted returns, for example, "1 key" or "3 keys".
func counted(n uint64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
