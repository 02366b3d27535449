// Package check predicts whether a server loads a snapshot.
package check

import (
	"cmp"
	"errors"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// Options say what a check is for.
type Options struct {
	// Target is the server to answer for. Nil stands for the one that wrote the
	// file, with whatever modules and settings the file needs.
	Target *servers.Target
	// Databases is the server's setting of that name, if it is known.
	Databases int
	// Quick leaves out the search for duplicates.
	Quick bool
}

// Run checks one input. It fails only if the input cannot be read; faults in the
// data are in the Result.
func (o Options) Run(in *source.Source) (*Result, error) {
	result := o.newResult(in)
	log, err := in.JudgeLog(o.Target)
	switch {
	case err != nil:
		err = result.endWith(err)
	case log == nil:
		result, err = o.checkSnapshot(in)
	case log.HasBase:
		result, err = o.checkSnapshot(in.Base())
	default:
		result.Header.Version = log.Version
	}
	if err != nil {
		return nil, err
	}
	if log != nil {
		result.addLog(log, o.Target != nil)
	}
	result.File, result.OK = in.Name, result.FindingCount == 0
	return result, nil
}

func (r *Result) addLog(log *aof.Verdict, forTarget bool) {
	for _, fault := range log.Faults {
		finding := findingOf(fault.Err)
		finding.File, finding.Command = fault.File, fault.Command
		if forTarget && errors.Is(fault.Err, format.ErrUnsupported) { // a command or a manifest that it does not know
			finding.Class = ClassRefused
		}
		r.addLast(finding)
	}
	for _, note := range log.Notes {
		r.addNote(note)
	}
	r.IsAOF, r.Commands = true, log.Commands
	if r.FindingCount == 0 {
		r.Keys = log.Keys
	}
}

// checkSnapshot first screens a file for keys that may come twice, which is
// faster and takes less memory than looking each one up. Only if there are any
// is it read again, to settle and name them. A pipe gets the second pass alone.
func (o Options) checkSnapshot(in *source.Source) (*Result, error) {
	if o.Quick {
		return (&pass{Options: o}).run(in)
	}
	var suspects dedup.Suspects
	if in.CanReopen() {
		screen := dedup.NewScreen(in.Group.MemoryBudget)
		result, err := (&pass{Options: o, screen: screen}).run(in)
		if err == nil {
			suspects, err = screen.Suspects(in.Group.Workers())
		}
		screen.Close()
		if err != nil || len(suspects) == 0 {
			return result, err
		}
		in = in.Silent()
	}
	finder := dedup.NewFinder(in.Group.MemoryBudget)
	defer finder.Close()
	return (&pass{Options: o, finder: finder, suspects: suspects}).run(in)
}

// A pass is one reading of a snapshot. Its workers change it only in Commit.
type pass struct {
	Options
	// One of screen and finder takes the keys, unless the check is quick.
	// suspects, if set, narrows the keys for finder.
	screen   *dedup.Screen
	finder   *dedup.Finder
	suspects dedup.Suspects

	judge  judge
	result *Result
	// reported has the subjects of the findings and notes that are given once.
	reported  map[string]bool
	libraries map[string]bool
	noise     uint64
}

func (p *pass) run(in *source.Source) (*Result, error) {
	p.result, p.reported, p.libraries = p.newResult(in), map[string]bool{}, map[string]bool{}
	checked := *in
	checked.Options.CheckStreams, checked.Options.Reporting, checked.Options.OnNote = true, true, p.result.addNote
	if !p.Quick {
		checked.Options.Strictness = decode.Thorough
	}
	err := checked.Read(func(d *decode.Decoder) error {
		p.judge = newJudge(p.Options, d.Header())
		p.result.Target, p.result.Wrappers = p.judge.Target, d.Wrappers()
		p.report(p.judge.container(d))
		err := parallel.Run(d, in.Group.Workers(), p.newWorker)
		if err == nil { // else how far the workers came would differ from run to run
			p.report(p.judge.census(d.Census()))
			p.result.Checksum = string(d.Checksum())
		}
		p.result.Header = d.Header()
		return err
	})
	if p.finder != nil {
		err = errors.Join(err, p.finder.Finish(func(label []byte) error {
			p.result.add(duplicateKey(label))
			return nil
		}))
	}
	slices.SortStableFunc(p.result.Findings, func(a, b Finding) int { return cmp.Compare(a.Offset, b.Offset) })
	return p.result, p.result.endWith(err)
}

// endWith lists a fault in the data, and returns any other error.
func (r *Result) endWith(err error) error {
	fault := rdberr.As(err)
	if fault == nil {
		return err
	}
	r.addLast(findingOf(fault))
	r.Explained = container.IsExplained(fault)
	return nil
}

// report takes a worker's remarks, in the order of the file.
func (p *pass) report(remarks []remark) {
	for _, r := range remarks {
		switch {
		case r.subject != "" && p.reported[r.subject]:
			continue
		case r.tolerated:
			p.result.note(r.Finding)
		default:
			p.result.add(r.Finding)
			p.result.LacksModule = p.result.LacksModule || r.lacksModule
		}
		p.reported[r.subject] = true
	}
}
