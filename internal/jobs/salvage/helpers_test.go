package salvage_test

import (
	"bytes"
	"fmt"
	"io"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/salvage"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

// An entry is a key or a function library of a snapshot.
type entry struct {
	db         int
	name       string
	content    string
	start, end int
}

func (e entry) id() string { return testenv.ID(e.db, e.name) }

// entries returns what a snapshot holds, which must be sound.
func entries(tb testing.TB, file []byte) (all []entry) {
	tb.Helper()
	d, err := decode.New(bytes.NewReader(file), decode.Options{Strictness: decode.Thorough})
	testenv.Check(tb, err)
	defer d.Close()
	for {
		r, err := d.Next()
		if err == io.EOF {
			return all
		}
		testenv.Check(tb, err)
		switch {
		case r.Type == format.TypeFunction:
			all = append(all, entry{-1, string(r.Name), string(r.Data), int(r.Offset), int(d.Offset())})
		case r.Type.IsKey():
			content := bytes.NewBuffer(fmt.Append(nil, r.Encoding, r.HasExpiry, r.ExpireMS, r.HasIdle, r.HasFrequency, ":"))
			testenv.Check(tb, d.Raw(content, false))
			all = append(all, entry{r.DB, string(r.Key), content.String(), int(r.Offset), int(d.Offset())})
		}
	}
}

// A result is what a salvage gave.
type result struct {
	salvage.Report
	file    []byte
	entries []entry
}

func trySalvage(tb testing.TB, in io.Reader, threads int) (result, error) {
	tb.Helper()
	group := source.NewGroup(tb.Context(), source.Options{Threads: threads})
	defer group.Close()
	job, err := salvage.Start(group.AddOne(source.Ref{Name: "in", Stream: in}))
	if err != nil {
		return result{}, err
	}
	defer job.Close()
	var saved bytes.Buffer
	out, err := encode.New(&saved, job.Target().Version, encode.Options{Target: job.Target(), OnLoss: group.Losses.Add, KeepForks: true, Patient: true, BufferSize: 4096})
	testenv.Check(tb, err)
	testenv.Check(tb, job.Copy(out, new(filter.Filter).Start()))
	testenv.Check(tb, out.Close())
	return result{job.Report, saved.Bytes(), entries(tb, saved.Bytes())}, nil
}

func salvaged(tb testing.TB, file []byte) result {
	tb.Helper()
	r, err := trySalvage(tb, bytes.NewReader(file), 2)
	testenv.Check(tb, err)
	return r
}

// names lists what was saved, with the database unless that is 0.
func (r result) names() (names []string) {
	for _, e := range r.entries {
		if e.db > 0 {
			names = append(names, e.id())
		} else {
			names = append(names, e.name)
		}
	}
	return names
}

// requireExactly fails unless r has these entries, in order and unchanged.
func (r result) requireExactly(tb testing.TB, want []entry, context string) {
	tb.Helper()
	for i, e := range r.entries {
		if i >= len(want) || e.id() != want[i].id() || e.content != want[i].content {
			tb.Fatalf("%s: entry %d, %.60q, is made up or changed: %+v", context, i, e.id(), r.Report)
		}
	}
	if len(r.entries) != len(want) {
		tb.Fatalf("%s: %d of %d entries were saved: %+v", context, len(r.entries), len(want), r.Report)
	}
}

func made(tb testing.TB, l workload.Workload, version int, scale float64) []byte {
	var file bytes.Buffer
	testenv.Check(tb, l.Write(&file, format.RDB(version), scale))
	return file.Bytes()
}

// rounds returns the first number under -short, and else the second.
func rounds(short, full int) int {
	if testing.Short() {
		return short
	}
	return full
}

// withoutChecksum returns the file as a server with rdbchecksum no writes it.
func withoutChecksum(file []byte) []byte {
	return append(bytes.Clone(file[:len(file)-8]), make([]byte, 8)...)
}
