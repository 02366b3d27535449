package salvage

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
)

// Options adjust Run.
type Options struct {
	Filter *filter.Filter
	OnLoss func(format.Loss) error
}

// Saved counts what Run wrote.
type Saved struct{ Keys uint64 }

// Run writes what it can save of in to w.
func Run(in *source.Source, w io.Writer, options Options) (Saved, error) {
	j, err := Start(in)
	if err != nil {
		return Saved{}, err
	}
	defer j.Close()
	out, err := encode.New(w, j.Target().Version, encode.Options{Target: j.Target(), OnLoss: options.OnLoss, KeepForks: true, Patient: true})
	if err != nil {
		return Saved{}, err
	}
	defer out.Abandon()
	if err := j.Copy(out, options.Filter.Start()); err != nil {
		return Saved{}, err
	}
	return Saved{out.Census().Keys}, out.Close()
}
