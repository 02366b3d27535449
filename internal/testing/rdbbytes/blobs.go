package rdbbytes

import (
	"strconv"
	"testing"

	"github.com/rdbzl/rdbzl/format"
)

// typicalValues returns the entries of a hash of short words and numbers.
func typicalValues() (values []format.Value) {
	for i := range 128 {
		values = append(values, format.Text("field:"+strconv.Itoa(i*i)), format.Int(int64(i*i*i)))
	}
	return values
}

// RequireNoAllocations fails the test if building a blob in place, or walking
// it, allocates.
func RequireNoAllocations(t *testing.T, build func([]byte, []format.Value) []byte, walk func([]byte) int) {
	t.Helper()
	values := typicalValues()
	blob := build(nil, values)
	if allocs := testing.AllocsPerRun(5, func() { blob = build(blob[:0], values); walk(blob) }); allocs != 0 {
		t.Fatalf("%v allocations", allocs)
	}
}

// BenchmarkBlob times a blob codec on typicalValues.
func BenchmarkBlob(b *testing.B, build func([]byte, []format.Value) []byte, walk func([]byte) int, validate func([]byte) (int, error)) {
	values := typicalValues()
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
