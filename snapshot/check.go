package snapshot

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/check"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// CheckOptions adjust [Check]. A nil pointer gives the defaults.
type CheckOptions struct {
	Read ReadOptions
	// Target is the server to answer for, such as "redis-7.4" or "valkey-8", or
	// an RDB version such as "11". The default is the server that wrote each file.
	Target string
	// Modules lists the target's modules, by product ("json", "search") or by
	// type name. Without it, a Target has only those that are built in.
	Modules []string
	// Databases is the server's setting of that name. Without it, a Target has 16.
	Databases int
	// Quick leaves out the search for duplicate keys and members.
	Quick bool
	// OnFile, if set, receives each verdict as soon as it is known.
	OnFile func(*FileCheck)
}

// A CheckResult has a verdict for each snapshot of the input.
type CheckResult struct {
	// OK says that the server loads them all.
	OK    bool
	Files []*FileCheck
}

// A FileCheck is the verdict on one snapshot or AOF.
type FileCheck struct {
	File string
	OK   bool
	// Header is zero if the input does not start as a snapshot or an AOF does.
	Header format.Header
	// Wrappers names what the snapshot is wrapped in, from the outside in.
	Wrappers []string
	// Checksum is "verified" or "not recorded", or empty if none was reached.
	Checksum string
	// Keys counts the keys, up to any fault that ended the check.
	Keys uint64
	// IsAOF says that the input is an AOF, and Commands counts its commands.
	IsAOF    bool
	Commands int64

	// Findings keep the server from loading the file, and Notes do not. Only the
	// first hundred of each are listed, but the counts are complete.
	Findings, Notes         []Finding
	FindingCount, NoteCount uint64
	// Salvageable says that the data is damaged, and that no finding names a
	// better cure than [Salvage].
	Salvageable bool
	// Remedy is set if the data is sound and [Convert] can make it load.
	Remedy *Remedy
}

// A Finding is a reason why a server refuses a file or, as a note, something
// that it tolerates.
type Finding struct {
	// Class is "corrupt", "truncated", "checksum", "unsupported", "limit" or
	// "duplicate" for damage, and "refused" for sound data that this server does
	// not load. A note has a class of its own, such as a [format.NoteKind].
	Class string
	// Offset, DB, Key and HasKey are as in [format.Error]. Offset is -1 for what
	// has no place in the file.
	Offset int64
	DB     int
	Key    []byte
	HasKey bool
	Cause  string
	// File and Command give the place of a fault in an AOF's manifest or commands.
	File    string
	Command int64
}

// String describes the finding on one line.
func (f Finding) String() string {
	place := f.Class
	if f.Offset >= 0 {
		place += fmt.Sprintf(" at byte %d", f.Offset)
	}
	if f.HasKey {
		place += fmt.Sprintf(" (db %d, key %.120q)", f.DB, f.Key)
	}
	return place + ": " + f.Cause
}

// A Remedy gives the [ConvertOptions] that make a refused file load.
type Remedy struct {
	Target    string
	Modules   []string
	AllowLoss bool
	// Losses lists the data that the conversion drops.
	Losses []Loss
	// Tried says that the conversion was run and its output checked, without
	// writing anything. That cannot be done for an input that is read only once.
	Tried bool
}

// Check says whether a server loads each snapshot of in. Faults in the data are
// findings, not errors. If an input cannot be read at all, Check goes on with the
// others, and returns their verdicts along with the error.
func Check(ctx context.Context, in Input, options *CheckOptions) (*CheckResult, error) {
	o := orZero(options)
	target, err := servers.ParseWithModules(o.Target, o.Modules)
	if err != nil {
		return nil, err
	}
	if o.Databases < 0 {
		return nil, rdberr.BadOptions("the option Databases is negative")
	}
	group := o.Read.newGroup(ctx)
	defer group.Close()
	sources, err := in.addTo(group)
	if err != nil {
		return nil, err
	}
	noteTarget(group, target)
	result := &CheckResult{OK: true}
	var failures []error
	for _, src := range sources {
		file, err := o.checkOne(ctx, src, target)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		result.OK = result.OK && err == nil && file.OK
		if err != nil {
			failures = append(failures, err)
			continue
		}
		result.Files = append(result.Files, file)
		if o.OnFile != nil {
			o.OnFile(file)
		}
	}
	return result, errors.Join(failures...)
}

func (o *CheckOptions) checkOne(ctx context.Context, src *source.Source, target *servers.Target) (*FileCheck, error) {
	r, err := check.Options{Target: target, Databases: o.Databases, Quick: o.Quick}.Run(src)
	if err != nil {
		return nil, err
	}
	file := &FileCheck{
		File: r.File, OK: r.OK, Header: r.Header, Wrappers: r.Wrappers, Checksum: r.Checksum, Keys: r.Keys, IsAOF: r.IsAOF, Commands: r.Commands,
		Findings: findingsOf(r.Findings), Notes: findingsOf(r.Notes), FindingCount: r.FindingCount, NoteCount: r.NoteCount,
		Salvageable: r.Damaged && !r.Explained && r.Header.Version.Number > 0,
	}
	if !r.OK && !r.Damaged {
		file.Remedy = o.findRemedy(ctx, src, r)
	}
	return file, nil
}

func findingsOf(internal []check.Finding) (findings []Finding) {
	for _, f := range internal {
		findings = append(findings, Finding(f))
	}
	return findings
}

// findRemedy tries the conversion, so that the advice is known to work and to
// name what it loses. It returns nil if that does not help.
func (o *CheckOptions) findRemedy(ctx context.Context, src *source.Source, refused *check.Result) *Remedy {
	remedy := &Remedy{Target: refused.Target.Name(), Modules: o.Modules}
	if o.Target != "" {
		remedy.Target = o.Target
	}
	if refused.LacksModule && o.Modules == nil {
		remedy.Modules = []string{"none"}
	}
	if src.Stream != nil || !src.CanReopen() {
		return remedy
	}
	quiet := o.Read
	quiet.OnNote, quiet.OnProgress = nil, nil
	output, into := io.Pipe()
	var converted *ConvertResult
	var convertErr error
	done := make(chan struct{})
	go func() {
		defer close(done)
		convert := &ConvertOptions{Read: quiet, Target: remedy.Target, Modules: remedy.Modules, AllowLoss: true}
		converted, convertErr = Convert(ctx, Files(src.Name), ToWriter(into), convert)
		into.CloseWithError(convertErr)
	}()
	again := &CheckOptions{Read: ReadOptions{Limits: quiet.Limits, Threads: 1}, Target: o.Target, Modules: o.Modules, Databases: o.Databases, Quick: true}
	verdict, err := Check(ctx, FromReader(src.Name, output), again)
	_ = output.Close() // ends the conversion, should the check have ended first
	<-done
	if err != nil || convertErr != nil || !verdict.OK {
		return nil
	}
	remedy.Losses = slices.DeleteFunc(converted.Losses, func(l Loss) bool { return l.Kind.IsBookkeeping() })
	remedy.Tried, remedy.AllowLoss = true, len(remedy.Losses) > 0
	return remedy
}
