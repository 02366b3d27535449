package source_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

var (
	plain  = string(File("REDIS0010", Key(0, "a", Str("1"))))
	marked = string(File("REDIS0010", Aux("aof-base", "1"), Key(0, "a", Str("1"))))
	setB   = workload.Commands("SET b 1")
	lossy  = setB + workload.Commands("BF.ADD f x")
)

// folder writes pairs of name and content.
func folder(t *testing.T, files ...string) string {
	t.Helper()
	path := t.TempDir()
	for pair := range slices.Chunk(files, 2) {
		testenv.Check(t, os.WriteFile(filepath.Join(path, pair[0]), []byte(pair[1]), 0o600))
	}
	return path
}

func aofFolder(t *testing.T, base, log string) string {
	t.Helper()
	return folder(t, "m.manifest", "file base seq 1 type b\nfile incr seq 1 type i\n", "base", base, "incr", log)
}

func piped(data string) source.Ref { return source.Ref{Name: "-", Stream: strings.NewReader(data)} }

// A job records what its Group reports.
type job struct {
	*source.Group
	notes       []string
	done, total int64
}

func newJob(t *testing.T, log format.LogOptions) *job {
	t.Helper()
	j := new(job)
	j.Group = source.NewGroup(t.Context(), source.Options{
		Log:        log,
		OnNote:     func(_ string, note format.Note) { j.notes = append(j.notes, string(note.Kind)) },
		OnProgress: func(done, total int64) { j.done, j.total = done, total },
	})
	t.Cleanup(j.Close)
	return j
}

func keysOf(s *source.Source) (keys string, err error) {
	err = s.Read(func(d *decode.Decoder) error {
		d.SetStrictness(decode.Passing)
		for {
			r, err := d.Next()
			if err == io.EOF {
				return nil
			} else if err != nil {
				return err
			}
			keys += string(r.Key)
		}
	})
	return keys, err
}

func TestWhatARefStandsFor(t *testing.T) {
	redirected, err := os.Open(testenv.Write(t, "x", []byte(plain+setB)))
	testenv.Check(t, err)
	defer redirected.Close()
	for name, c := range map[string]struct {
		ref  source.Ref
		want string
	}{
		"shards":        {source.Ref{Name: folder(t, "1.rdb", plain, "2.RDB", plain, "notes.txt", "x")}, "a a"},
		"bases":         {source.Ref{Name: folder(t, "x.1.base.rdb", marked, "y.1.base.rdb", marked)}, "a a"},
		"AOF":           {source.Ref{Name: aofFolder(t, marked, setB)}, "ab"},
		"torn AOF":      {source.Ref{Name: folder(t, "x.1.base.rdb", marked, "x.1.incr.aof", setB)}, "a"},
		"pipe":          {piped(plain), "a"},
		"redirected":    {source.Ref{Name: "-", Stream: redirected}, "ab"},
		"piped AOF":     {piped(marked + setB), "ab"},
		"empty folder":  {source.Ref{Name: folder(t)}, "is a folder"},
		"mixed folder":  {source.Ref{Name: folder(t, "dump.rdb", plain, "x.1.incr.aof", setB)}, "among other snapshots"},
		"two manifests": {source.Ref{Name: folder(t, "a.manifest", "", "b.manifest", "")}, "name the one"},
		"empty pipe":    {piped(""), "standard input: truncated data at byte 0: the input is empty"},
	} {
		var got []string
		var err error
		for _, s := range newJob(t, format.LogOptions{}).Add(c.ref) {
			var keys string
			keys, err = keysOf(s)
			got = append(got, keys)
		}
		if err == nil && strings.Join(got, " ") != c.want || err != nil && (len(c.want) < 5 || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%s: got %q, %v, want %q", name, got, err, c.want)
		}
	}
}

func TestLossesOfALog(t *testing.T) {
	for _, c := range []struct {
		data                     string
		guarded, allowed, toBase bool
		want                     string
	}{
		{marked + lossy, false, false, false, "ab [aof-commands] []"},
		{marked + lossy, true, false, false, "refused []"},
		{marked + lossy, true, true, false, `ab [] [command BF.ADD: 1 (such as "f")]`},
		{marked + lossy, true, false, true, "a [aof-commands] []"},
		{plain + setB, false, false, false, "a [aof-commands] []"},
		{plain + setB, true, false, false, "refused [aof-commands]"},
		{plain + setB, true, true, false, "a [aof-commands] [bytes of later commands: 27]"},
	} {
		j := newJob(t, format.LogOptions{BaseOnly: c.toBase})
		if c.guarded {
			j.GuardLog(c.allowed)
		}
		keys, err := keysOf(j.AddOne(piped(c.data)))
		got := fmt.Sprint(keys, " ", j.notes, j.Losses.Sums())
		if refusal, isRefusal := errors.AsType[*loss.Refusal](err); isRefusal && len(refusal.Sums) == 1 {
			got, err = fmt.Sprint("refused ", j.notes), nil
		}
		if got != c.want || err != nil {
			t.Errorf("%+v: got %s, %v", c, got, err)
		}
	}
}

func TestFurtherPassesRepeatNothing(t *testing.T) {
	j := newJob(t, format.LogOptions{})
	j.GuardLog(true)
	log := lossy + "*1"
	s := j.AddOne(source.Ref{Name: aofFolder(t, marked, log)})
	for _, pass := range []*source.Source{s.Silent(), s, s.Silent()} {
		if keys, err := keysOf(pass); keys != "ab" || err != nil {
			t.Errorf("got %q, %v", keys, err)
		}
	}
	if size := int64(len(marked + log)); len(j.notes) != 1 || j.Losses.Sums()[0].Count != 1 || j.done != size || j.total != size {
		t.Errorf("got the notes %v, the losses %v, and %d of %d bytes", j.notes, j.Losses.Sums(), j.done, j.total)
	}
}

func TestAPipeIsKeptBeforeOrAfterItIsLookedAt(t *testing.T) {
	for _, looksFirst := range []bool{false, true} {
		s := newJob(t, format.LogOptions{}).AddOne(piped(plain))
		if looksFirst {
			if log, err := s.Log(); log != nil || err != nil || s.CanReopen() {
				t.Fatalf("got %v, %v", log, err)
			}
		}
		testenv.Check(t, s.Keep())
		first, _ := keysOf(s)
		second, err := keysOf(s)
		raw, release, rawErr := s.OpenBytes()
		testenv.Check(t, errors.Join(err, rawErr))
		if data, _ := io.ReadAll(raw); first+second != "aa" || string(data) != plain {
			t.Errorf("got %q, %q and the bytes %q", first, second, data)
		}
		release()
	}
}

func TestTheBaseAndTheLogApart(t *testing.T) {
	j := newJob(t, format.LogOptions{SkipCommand: []int64{1}})
	j.GuardLog(false)
	s := j.AddOne(piped(marked + workload.Commands("DEL a", "#TS:5", "SELECT 2", "BF.ADD f x", "MULTI", "DEL f")))
	log, err := s.Log()
	testenv.Check(t, err)
	keys, err := keysOf(s.Base())
	var commands bytes.Buffer
	testenv.Check(t, errors.Join(err, s.WriteLog(&commands)))
	if !log.HasBase || keys != "a" || commands.String() != workload.Commands("SELECT 2", "BF.ADD f x") || fmt.Sprint(j.notes) != "[aof-tail]" {
		t.Errorf("got the keys %q, the commands %q and the notes %v", keys, &commands, j.notes)
	}
}

func TestAChoiceOfCommandsNeedsOneAOF(t *testing.T) {
	for second, wantsError := range map[string]bool{plain: true, marked + setB: false} {
		var errs []error
		for _, s := range newJob(t, format.LogOptions{BeforeCommand: 1}).Add(piped(plain), piped(second)) {
			_, err := keysOf(s)
			errs = append(errs, err)
		}
		if _, isUsage := errors.AsType[*rdberr.OptionError](errors.Join(errs...)); isUsage != wantsError {
			t.Errorf("got %v", errs)
		}
	}
}

func TestFaultsNameTheInputAndATrueOffset(t *testing.T) {
	base := string(File("REDIS0010", Key(0, "a", Str(strings.Repeat("x", 40))), Key(2, "s", Len(2), Str("m", "m"))))
	j := newJob(t, format.LogOptions{})
	_, want := keysOf(j.AddOne(piped(base)))
	path := aofFolder(t, base, workload.Commands("DEL a"))
	s := j.AddOne(source.Ref{Name: path})
	_, err := keysOf(s)
	err = s.Blame(err)
	if rdberr.As(err).Offset != rdberr.As(want).Offset || strings.Count(err.Error(), path) != 1 {
		t.Errorf("got %v, want the offset of %v", err, want)
	}
}

func TestIncludes(t *testing.T) {
	path := folder(t, "x.manifest", "file x.1.base.rdb seq 1 type b\nfile gone seq 1 type i\n", "x.1.base.rdb", marked, "x.2.incr.aof", setB, "other", "")
	j := newJob(t, format.LogOptions{})
	j.Add(source.Ref{Name: path})
	for name, want := range map[string]bool{"x.manifest": true, "x.1.base.rdb": true, "x.2.incr.aof": true, "other": false, "new": false} {
		if j.Includes(filepath.Join(path, name)) != want {
			t.Errorf("%s: want %v", name, want)
		}
	}
}

func TestCancellingStopsAReplay(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	group := source.NewGroup(ctx, source.Options{})
	defer group.Close()
	cancel()
	for _, s := range group.Add(source.Ref{Name: aofFolder(t, marked, setB)}, piped(setB), piped(plain)) {
		if _, err := keysOf(s); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", s.Name, err)
		}
	}
}
