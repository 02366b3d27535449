package encode_test

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

const select0 = "\xfe\x00"

// An outcome is what an Encoder made of its input.
type outcome struct {
	// records is the file without its header and trailer.
	records string
	file    []byte
	// losses lists each loss as "kind count", with any module before it.
	losses string
	census encode.Census
	err    error
}

// target parses a name such as "redis-8.8", which " json,bloom" may follow.
func target(t *testing.T, name string) *servers.Target {
	t.Helper()
	words := strings.Fields(name)
	var modules []string
	if len(words) > 1 {
		modules = words[1:]
	}
	parsed, err := servers.ParseWithModules(words[0], modules)
	testenv.Check(t, err)
	return parsed
}

// encodeFor runs fill on an Encoder that compresses nothing and accepts each loss.
func encodeFor(t *testing.T, to *servers.Target, options encode.Options, fill func(*encode.Encoder) error) (o outcome) {
	t.Helper()
	var file bytes.Buffer
	var losses []string
	options.Target, options.NoCompression = to, true
	options.OnLoss = func(l format.Loss) error {
		losses = append(losses, strings.TrimSpace(fmt.Sprint(l.Module, " ", l.Kind, " ", l.Count)))
		return nil
	}
	e, err := encode.New(&file, to.Version, options)
	testenv.Check(t, err)
	defer e.Abandon()
	o.err = fill(e)
	if o.err == nil {
		o.err = e.Close()
	}
	o.file, o.losses, o.census = file.Bytes(), strings.Join(losses, ", "), e.Census()
	if o.err == nil {
		o.records = string(o.file[9 : len(o.file)-9])
	}
	return o
}

func copying(file []byte) func(*encode.Encoder) error {
	return func(e *encode.Encoder) error {
		d, err := decode.New(bytes.NewReader(file), decode.Options{})
		for err == nil {
			var r *format.Record
			r, err = d.Next()
			if err == nil {
				err = e.Copy(r, d)
			}
		}
		if err == io.EOF {
			return nil
		}
		return err
	}
}

func building(keys ...Whole) func(*encode.Encoder) error {
	return func(e *encode.Encoder) error {
		for _, key := range keys {
			_ = e.WriteRecord(&key.Record) // EndValue repeats any failure
			for i := range key.Elements {
				_ = e.WriteElement(&key.Elements[i])
			}
		}
		return e.EndValue()
	}
}

func key(t format.Type, elements ...format.Element) Whole {
	return Whole{Record: format.Record{Type: t, Key: []byte("k")}, Elements: elements}
}

// numbered returns n elements whose field and value are prefix and their number.
func numbered(n int, prefix string) []format.Element {
	elements := make([]format.Element, n)
	for i := range elements {
		text := format.Text(fmt.Sprint(prefix, i))
		elements[i] = format.Element{Field: text, Value: text}
	}
	return elements
}

func item(text string) format.Element { return format.Element{Value: format.Text(text)} }

// pack returns a listpack, as a string of the file, of entries that are given
// with their back-lengths.
func pack(entries ...string) string {
	body := strings.Join(entries, "")
	return Str(U32(len(body)+7) + U16(len(entries)) + body + "\xff")
}

// small and word are the entries of a number below 128 and of a short text.
func small(n byte) string { return string([]byte{n, 1}) }

func word(text string) string {
	return string([]byte{0x80 + byte(len(text))}) + text + string([]byte{byte(len(text) + 1)})
}
