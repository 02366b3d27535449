package aof_test

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// contentOf reads all that a snapshot holds, with the counters of streams, but
// for the times of consumers, which a server sets when it loads a log.
func contentOf(d *decode.Decoder, err error) (testenv.Content, error) {
	if err != nil {
		return nil, err
	}
	defer d.Close()
	d.SetStrictness(decode.Thorough)
	content := testenv.Content{}
	for {
		r, err := d.Next()
		switch {
		case err == io.EOF:
			return content, nil
		case err != nil:
			return nil, err
		case r.Type == format.TypeFunction:
			content["library "+string(r.Name)] = testenv.Key{Items: []string{string(r.Data)}}
		case r.Type.IsKey():
			id, key := testenv.ID(r.DB, string(r.Key)), testenv.Key{Type: r.Type.String(), ExpireMS: r.ExpireMS}
			if _, twice := content[id]; twice {
				return nil, fmt.Errorf("duplicate key %q", id)
			}
			err = d.Each(func(e *format.Element) error {
				key.Items = append(key.Items, describe(r.Type, e))
				return nil
			})
			if err != nil {
				return nil, err
			}
			content[id] = key.Sorted()
		}
	}
}

func describe(t format.Type, e *format.Element) string {
	switch {
	case t == format.TypeStream:
		return describePart(e.Kind, e.Stream)
	case t == format.TypeZSet:
		return fmt.Sprintf("%s=%v", e.Value, e.Score+0)
	case t == format.TypeArray && e.Kind == format.ArrayCursor:
		return fmt.Sprint("cursor=", e.Index)
	case t == format.TypeArray:
		return fmt.Sprintf("%d=%s", e.Index, e.Value)
	case t == format.TypeHash && e.HasExpiry:
		return fmt.Sprintf("%s=%s@%d", e.Field, e.Value, e.ExpireMS)
	case t == format.TypeHash:
		return fmt.Sprintf("%s=%s", e.Field, e.Value)
	}
	return e.Value.String()
}

func describePart(kind format.ElementKind, p *format.StreamPart) string {
	switch {
	case kind == format.StreamEntry:
		return fmt.Sprint(p.ID, p.Fields)
	case kind == format.StreamState && p.HasCounters:
		return fmt.Sprintf("last=%s,added=%d,deleted=%s", p.ID, p.EntriesAdded, p.MaxDeletedID)
	case kind == format.StreamState:
		return fmt.Sprint("last=", p.ID)
	case kind == format.StreamGroup && p.HasCounters:
		return fmt.Sprintf("group=%s,%s,read=%d", p.Name, p.ID, p.EntriesRead)
	case kind == format.StreamGroup:
		return fmt.Sprintf("group=%s,%s", p.Name, p.ID)
	case kind == format.StreamPending:
		return fmt.Sprintf("pending=%s,%d,%d", p.ID, p.DeliveryMS, p.DeliveryCount)
	case kind == format.StreamConsumer, kind == format.StreamProducer:
		return fmt.Sprint("by=", p.Name)
	case kind == format.StreamOwned:
		return fmt.Sprint("owns=", p.ID)
	case kind == format.StreamUnowned:
		return fmt.Sprint("unowned=", p.ID)
	case kind == format.StreamProduced:
		return fmt.Sprintf("produced=%q,%s", p.Name, p.ID)
	case kind == format.StreamIdempotency:
		return fmt.Sprintf("idempotency=%d,%d", p.DurationSeconds, p.MaxEntries)
	}
	return fmt.Sprintf("ids=%d,%d", p.IDsAdded, p.Duplicates)
}

// summary shows content on one line, as in "a:1 1/list:x,y@500".
func summary(content testenv.Content) string {
	var keys []string
	for id, key := range content {
		text := strings.TrimPrefix(id, "0/") + ":" + strings.Join(key.Items, ",")
		if key.ExpireMS != 0 {
			text += fmt.Sprint("@", key.ExpireMS)
		}
		keys = append(keys, text)
	}
	slices.Sort(keys)
	return strings.Join(keys, " ")
}

// read returns the summary of the AOF at a path, and its notes.
func read(path string, log format.LogOptions) (data, notes string, err error) {
	content, err := contentOf(aof.Open(path, log, true, decode.Options{OnNote: func(note format.Note) { notes += note.Text + "\n" }}))
	return summary(content), notes, err
}

// files are the contents of a folder, by name.
type files map[string]string

func (f files) write(tb testing.TB) string {
	tb.Helper()
	folder := tb.TempDir()
	for name, data := range f {
		testenv.Check(tb, os.WriteFile(filepath.Join(folder, name), []byte(data), 0o600))
	}
	return folder
}

const baseName, manifestName = "a.aof.1.base.rdb", "a.aof.manifest"

func incrName(seq int) string { return fmt.Sprintf("a.aof.%d.incr.aof", seq) }

// multiPart returns the files of an AOF with a base and incremental files.
func multiPart(base string, logs ...string) files {
	f := files{baseName: base, manifestName: "file " + baseName + " seq 1 type b\n"}
	for i, log := range logs {
		f[incrName(i+1)] = log
		f[manifestName] += fmt.Sprintf("file %s seq %d type i\n", incrName(i+1), i+1)
	}
	return f
}
