// Package check predicts whether a server loads a snapshot.
package check

import (
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// maxListed bounds the findings and notes that are kept. All are counted.
const maxListed = 100

// defaultDatabases is how many databases a server has unless told otherwise.
const defaultDatabases = 16

// Run checks one input. It fails only if the input cannot be read; faults in
// the data are in the Result. With quick it does not search for duplicates.
//
// A file is first sieved for keys that may come twice, which is faster and
// takes less memory than looking each one up. Only if there are any is it read
// again, to settle and name them. A pipe gets the second pass alone.
func Run(in *source.Source, quick bool) (*Result, error) {
	if quick || !in.CanReopen() {
		return (&checker{quick: quick}).run(in)
	}
	first := &checker{sieving: true}
	result, err := first.run(in)
	if err != nil {
		return nil, err
	}
	suspects := dedup.Sift(first.sieves)
	if len(suspects) == 0 {
		return result, nil
	}
	return (&checker{suspects: suspects}).run(in.Silent())
}

func (c *checker) run(in *source.Source) (*Result, error) {
	c.result = Result{File: in.Name, Quick: c.quick, Findings: []Finding{}, Notes: []Finding{}}
	c.libraries, c.modules = map[string]bool{}, map[string]bool{}
	checked := *in
	checked.Options.CheckStreams, checked.Options.OnNote = true, c.result.addNote
	err := checked.Read(func(d *decode.Decoder) error {
		c.input = d
		c.result.describe(d)
		err := parallel.Run(d, in.Group.Workers(), c.newWorker)
		if err == nil {
			c.result.Checksum = string(d.Checksum())
		}
		return err
	})
	if failure := rdberr.As(err); failure != nil {
		// What ends the check is listed even behind a full list.
		c.result.Findings, c.result.FindingCount = append(c.result.Findings, findingOf(failure)), c.result.FindingCount+1
	} else if err != nil {
		return nil, err
	}
	c.result.OK = c.result.FindingCount == 0
	return new(c.result), nil // a copy, which keeps no sieve alive
}

// A checker is the state that workers share, each in its turn.
type checker struct {
	quick, sieving bool
	sieves         []*dedup.Sieve
	// suspects, if set, narrows the keys that are looked up.
	suspects dedup.Suspects

	result    Result
	input     *decode.Decoder
	keys      dedup.Set
	libraries map[string]bool
	modules   map[string]bool
	notedDB   bool
	// members serves the values that are too large for a worker's window, so
	// that only one set grows large.
	members dedup.Set
	noise   uint64
}
