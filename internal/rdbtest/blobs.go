package rdbtest

import (
	"strconv"
	"testing"

	"github.com/rdbzl/rdbzl/format"
)

// TypicalValues returns the entries of a hash of short words and numbers.
func TypicalValues() (values []format.Value) {
	for i := range 128 {
		values = append(values, format.Text("field:"+strconv.Itoa(i*i)), format.Int(int64(i*i*i)))
	}
	return values
}

// BenchmarkBlob times a blob codec on TypicalValues.
func BenchmarkBlob(b *testing.B, build func([]byte, []format.Value) []byte, walk func([]byte) int, validate func([]byte) (int, error)) {
	values := TypicalValues()
	blob := build(nil, values)
	run := func(name string, work func()) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(blob)))
			for b.Loop() {
				work()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(values)), "ns/entry")
		})
	}
	run("build", func() { blob = build(blob[:0], values) })
	run("iterate", func() { walk(blob) })
	run("validate", func() { _, _ = validate(blob) })
}
