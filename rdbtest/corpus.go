package rdbtest

import "github.com/rdbzl/rdbzl/internal/jobs/corpus"

// CorpusOptions adjust [WriteCorpus]. A nil pointer gives the defaults.
type CorpusOptions struct {
	Options
	// GoFormat also writes each input as a file of Go's fuzzer, for a target that
	// takes one []byte.
	GoFormat bool
}

// WriteCorpus fills a new or empty folder with inputs for a fuzzer, and returns
// how many. They are a valid snapshot for each encoding and some mixed ones, a
// damaged one for each fault that the target has a place for, and bare blobs of
// both sorts. The file manifest.jsonl labels each; docs/fuzzing.md describes it.
func WriteCorpus(folder string, seed uint64, options *CorpusOptions) (inputs int, err error) {
	if options == nil {
		options = new(CorpusOptions)
	}
	return corpus.Write(folder, seed, options.internal(), options.GoFormat)
}
