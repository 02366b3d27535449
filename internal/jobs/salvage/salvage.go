// Package salvage saves what is intact in a damaged snapshot.
//
// It first undoes what was done to the file in transit. A survey then finds the
// stretches of valid records, searching on after each fault, and a second pass
// copies them. docs/salvage.md gives the rules by which records next to damage
// are kept or dropped.
package salvage

import (
	"errors"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
)

// A Job is an input that has been surveyed. Close it afterwards.
type Job struct {
	// Report is complete after Copy.
	Report Report

	in     *source.Source
	loader loader
	survey *survey
}

// Start finds what can be saved of in.
func Start(in *source.Source) (*Job, error) { return start(in, (*Job).surveyWhole) }

func start(in *source.Source, survey func(*Job) error) (*Job, error) {
	j := &Job{in: in, loader: loader{in: in}}
	if err := survey(j); err != nil {
		j.Close()
		return nil, in.Blame(err)
	}
	return j, nil
}

// surveyWhole surveys a snapshot or, for an AOF, the snapshot that its replay gives.
func (j *Job) surveyWhole() (err error) {
	in, found := j.in, content{}
	location, locateErr := in.Locate() // MendAOF copes with a torn AOF, and else the error comes again
	isOneFile := locateErr == nil && len(location.Files) == 1 && location.Files[0] == in.Name
	if isOneFile {
		found, in, err = j.loader.loadForReplay()
		if err != nil {
			return err
		}
	}
	var base Report
	replayed, damage, err := in.MendAOF(func(damaged *source.Source, w io.Writer) (err error) {
		base, err = saveBase(damaged, w)
		return err
	})
	switch {
	case err != nil:
		return err
	case replayed == nil && isOneFile:
		return j.surveyContent(found)
	case replayed == nil:
		return j.surveySnapshot()
	}
	intact, err := j.loader.load(replayed)
	if err == nil {
		err = j.surveyContent(intact)
	}
	j.Report = replayReport(base, j.Report, found, damage, max(location.Size()+location.LaterCommands, found.size()))
	return err
}

// surveySnapshot surveys the input as a snapshot, whatever follows it.
func (j *Job) surveySnapshot() error {
	location, err := j.in.Locate()
	if err != nil {
		return err
	}
	if len(location.Files) > 1 {
		j.Report = Report{InputBytes: location.Size(), Checksum: ChecksumUncheckable}
		j.survey, err = surveyDragonflySet(j.in)
		return err
	}
	file := *j.in
	file.Name = location.Files[0]
	found, err := j.loader.load(&file)
	if err != nil {
		return err
	}
	return j.surveyContent(found)
}

// surveyContent surveys a snapshot. Where that finds damage, it also tries the
// other readings that may explain it.
func (j *Job) surveyContent(found content) (err error) {
	j.survey, err = runSurvey(found, j.in, approach{})
	if errors.Is(err, errNothing) {
		j.survey, err = runSurvey(found, j.in, approach{assumed: format.Valkey})
	}
	if err != nil {
		return err
	}
	first, guessed := j.survey.report, j.survey.guessed
	if guessed && first.GapCount > 1 {
		j.surveyAgain(found, approach{assumed: format.Valkey}, func(r Report) bool { return r.BytesLost < first.BytesLost })
	}
	if first.GapCount > 0 || first.Checksum == ChecksumWrong {
		if restored, proved := restoreReturns(found); proved {
			j.surveyAgain(restored, approach{}, func(r Report) bool { return r.Checksum == ChecksumVerified })
		}
	}
	if j.survey.report.Checksum == ChecksumWrong {
		j.surveyAgain(found, approach{wary: true}, func(r Report) bool { return r.GapCount > 0 })
	}
	j.Report = j.survey.report
	return j.in.Group.Err()
}

// surveyAgain takes another survey in place of the current one if it is better.
func (j *Job) surveyAgain(found content, how approach, isBetter func(Report) bool) {
	other, err := runSurvey(found, j.in, how)
	if err != nil {
		return // the current survey stands, and a failure to read comes again
	}
	if isBetter(other.report) {
		other, j.survey = j.survey, other
	}
	other.close()
}

// saveBase writes what is intact in the base snapshot of an AOF.
func saveBase(base *source.Source, w io.Writer) (Report, error) {
	j, err := start(base, (*Job).surveySnapshot)
	if err != nil {
		return Report{}, err
	}
	defer j.Close()
	target := j.Target()
	out, err := encode.New(w, target.Version, encode.Options{Target: target, OnLoss: base.Group.Losses.Add, KeepForks: true, Patient: true})
	if err != nil {
		return Report{}, err
	}
	defer out.Abandon()
	if err := j.Copy(out, new(filter.Filter).Start()); err != nil {
		return Report{}, err
	}
	return j.Report, out.Close()
}

// Target returns the server to write for: the one that wrote the input.
func (j *Job) Target() *servers.Target { return j.survey.target() }

// Close removes the temporary files.
func (j *Job) Close() {
	if j.survey != nil {
		j.survey.close()
	}
	j.loader.close()
}
