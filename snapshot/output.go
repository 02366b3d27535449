package snapshot

import (
	"io"

	"github.com/rdbzl/rdbzl/internal/jobs/atomicfile"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
)

// An Output is where a job writes.
type Output struct{ to atomicfile.Destination }

// ToFile returns the Output at path, compressed if that ends in .gz, .lz4 or
// .zst. The file appears whole or not at all: a job that fails leaves what was
// there. Only [Convert] and [Rewrite] may replace their own input.
func ToFile(path string) Output { return Output{atomicfile.Destination{Path: path}} }

// ToWriter returns the Output that goes to w. A snapshot gets its end mark only
// if the job succeeds, so that no server loads the rest of a failed one.
func ToWriter(w io.Writer) Output { return Output{atomicfile.Destination{Writer: w}} }

// Compressed returns the Output with a compression, whatever its name.
func (o Output) Compressed(c Compression) Output {
	o.to.Compression = container.Compression(c)
	return o
}

// A Compression is a wrapper around a whole output.
type Compression string

// The compressions.
const (
	Uncompressed Compression = "none"
	Gzip         Compression = "gzip"
	LZ4          Compression = "lz4"
	Zstd         Compression = "zstd"
	// VCS is Valkey's envelope around an LZ4 frame.
	VCS Compression = "vcs"
)

// beside returns the destination of a job that must not replace its inputs.
func (o Output) beside(group *source.Group) atomicfile.Destination {
	o.to.Protected, o.to.Threads = group.Includes, group.Workers()
	return o.to
}
