package aof

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// moduleTypes gives a type of the module whose commands have each prefix.
var moduleTypes = map[string]string{
	"JSON": "ReJSON-RL", "BF": "MBbloom--", "CF": "MBbloomCF", "CMS": "CMSk-TYPE", "TOPK": "TopK-TYPE", "TDIGEST": "TDIS-TYPE",
	"FT": "ft_index0", "_FT": "ft_index0", "TS": "TSDB-TYPE", "GRAPH": "graphdata",
}

// Check says whether target loads the files and the commands of an AOF. A nil
// target stands for the server that wrote it. The base is left to the caller.
func (in *Input) Check(target *servers.Target) (*Verdict, error) {
	r := &Replay{in: in, pass: in.each, Report: Report{HasBase: in.base != nil}}
	faults := in.folderFaults()
	if len(faults) == 0 {
		err := r.run()
		fault, inLog := errors.AsType[*Fault](err)
		_, inBase := errors.AsType[*baseError](err)
		if err != nil && !inLog && !inBase {
			return nil, err
		}
		faults = r.judgeCommands(target)
		if inLog {
			faults = append(faults, fault)
		}
	}
	if len(r.Losses) > 0 {
		r.Notes = append(r.Notes, format.Note{Kind: format.NoteAOFCommands, Offset: -1, Text: "the count of keys lacks what cannot be applied from the AOF:" + r.lossList()})
	}
	return &Verdict{r.Report, slices.Concat(in.judgeFolder(target), faults)}, nil
}

func (in *Input) judgeFolder(target *servers.Target) []*Fault {
	folder := in.folder
	var err *format.Error
	switch {
	case folder == nil || folder.ManifestErr != nil:
		return nil
	case folder.ManifestName == "":
		err = rdberr.New(format.ErrTruncated, "the AOF's manifest is missing, so a server would ignore these files and start empty")
	case folder.Unterminated:
		err = rdberr.New(format.ErrTruncated, "the last line of the AOF manifest has no line feed, so a server refuses it")
	case target != nil && !target.Server.AtLeast(7, 0):
		err = rdberr.New(format.ErrUnsupported, "%s knows no AOF manifest; convert the AOF to a snapshot for it", target.Server)
	default:
		return nil
	}
	return []*Fault{{File: folder.ManifestName, Err: err}}
}

// judgeCommands finds the commands at which a server stops, as it does not know them.
func (r *Replay) judgeCommands(target *servers.Target) (faults []*Fault) {
	var modules []string
	for _, use := range r.firstUses {
		prefix, _, isDotted := strings.Cut(use.name, ".")
		moduleType := cmp.Or(moduleTypes[prefix], prefix)
		var problem string
		switch {
		case use.spec.IsBuiltIn() && (target == nil || use.spec.KnownTo(target.Server)):
		case use.spec.IsBuiltIn():
			problem = fmt.Sprintf("%s has no command %s, and refuses to start; convert the AOF to a snapshot for it", target.Server, use.name)
		case !isDotted:
			problem = fmt.Sprintf("no server has the command %q, so one refuses to start, unless a module or rename-command adds that name", use.name)
		case target != nil && !target.HasModule(moduleType):
			problem = fmt.Sprintf("%q is a command of a module that the target is not known to have; name its modules with the option Modules", use.name)
		case target == nil:
			modules = append(modules, use.name)
		}
		if problem != "" {
			faults = append(faults, r.in.fault(use.Place, rdberr.At(format.ErrUnsupported, use.Offset, "%s", problem)))
		}
	}
	if len(modules) > 0 {
		r.notef(format.NoteAOFCommands, "a server loads this log only with the modules that have these commands: %s", strings.Join(modules, ", "))
	}
	return faults
}
