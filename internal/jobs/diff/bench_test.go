package diff_test

import (
	"bytes"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/diff"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

func BenchmarkEqualSides(b *testing.B) {
	for _, load := range []workload.Workload{workload.Mixed, workload.Tiny} {
		b.Run(load.Name, func(b *testing.B) {
			side := func(version int) source.Ref {
				var file bytes.Buffer
				testenv.Check(b, load.Write(&file, format.RDB(version), 0.05))
				return source.Ref{Name: testenv.Write(b, "dump.rdb", file.Bytes())}
			}
			newer, older := side(10), side(9)
			for b.Loop() {
				group := source.NewGroup(b.Context(), source.Options{})
				summary, err := diff.Run(group, group.Add(newer), group.Add(older), diff.Options{Filter: new(filter.Filter).Start()})
				group.Close()
				if err != nil || summary != (diff.Summary{Same: summary.Same}) {
					b.Fatal(summary, err)
				}
			}
		})
	}
}
