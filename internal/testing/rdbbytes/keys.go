package rdbbytes

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/reader"
	"github.com/rdbzl/rdbzl/writer"
)

// A Whole is a key with all of its value.
type Whole struct {
	format.Record
	Elements []format.Element
}

// Write gives the key and its elements to w.
func (key *Whole) Write(w *writer.Writer) error {
	err := w.WriteRecord(&key.Record)
	for i := 0; i < len(key.Elements) && err == nil; i++ {
		err = w.WriteElement(&key.Elements[i])
	}
	return err
}

// AnyKey makes up a key that the version holds, with sizes around each
// threshold of an encoding. Unlike a key of rdbtest, it is plain enough for a
// server's commands to build. choose picks a number below n.
func AnyKey(name string, version format.Version, choose func(n int) int) Whole {
	types := []format.Type{format.TypeString, format.TypeList, format.TypeSet, format.TypeZSet, format.TypeHash}
	if version.Holds(format.EncodingStream) {
		types = append(types, format.TypeStream)
	}
	key := Whole{Record: format.Record{Type: types[choose(len(types))], Key: []byte(name), DB: choose(3)}}
	key.HasExpiry = choose(2) == 1
	if key.HasExpiry {
		key.ExpireMS = Far + int64(choose(1000))
	}
	sizes := []int{1, 2, 3, 5, 100, 101, 128, 129, 512, 513}
	size, numbers, edgeAt := sizes[choose(len(sizes))], choose(2) == 1, choose(6)
	scores := []float64{0, 1, -1.5, 0.1, math.Inf(1), math.Inf(-1), 1e300, 5e-324, 1 << 53, 123456789.12345679}
	expires := key.Type == format.TypeHash && version.Number >= 12 && choose(2) == 1
	edge, score := format.Text(EdgeValues[choose(len(EdgeValues))]), choose(len(scores))
	for i := range size {
		e := format.Element{Value: format.Text("v" + strconv.Itoa(i))}
		if numbers {
			e.Value = format.Int(int64(i)*77 + 5000)
		}
		if i == edgeAt || key.Type == format.TypeString {
			e.Value = edge
		}
		switch key.Type {
		case format.TypeString:
			key.Elements = []format.Element{e}
			return key
		case format.TypeZSet:
			e.Score = scores[(score+i)%len(scores)]
		case format.TypeHash:
			e.Field = format.Int(int64(i))
			if expires && i%3 != 1 {
				e.HasExpiry, e.ExpireMS = true, Far+int64(i*7919%1000)
			}
		case format.TypeStream:
			fields := []format.Value{format.Int(int64(i % 5 / 4)), e.Value}
			e = format.Element{Kind: format.StreamEntry, Stream: &format.StreamPart{ID: format.StreamID{MS: uint64(1 + i/3), Seq: uint64(7 + i%3)}, Fields: fields}}
		}
		key.Elements = append(key.Elements, e)
	}
	return key
}

// WriteKeys returns a snapshot of keys.
func WriteKeys(keys []Whole, version format.Version, options *writer.Options) ([]byte, error) {
	var file bytes.Buffer
	w, err := writer.New(&file, version, options)
	for i := 0; i < len(keys) && err == nil; i++ {
		err = keys[i].Write(w)
	}
	if err == nil {
		err = w.Close()
	}
	return file.Bytes(), err
}

// ReadKeys returns the keys of a snapshot.
func ReadKeys(file []byte) ([]Whole, error) {
	r, err := reader.New(bytes.NewReader(file), nil)
	if err != nil {
		return nil, err
	}
	return KeysOf(r)
}

// KeysOf returns the keys that r has left.
func KeysOf(r *reader.Reader) (keys []Whole, err error) {
	for err == nil {
		var record *format.Record
		record, err = r.Next()
		if err != nil || !record.Type.IsKey() {
			continue
		}
		key := Whole{Record: *record.Clone()}
		for e, err := r.NextElement(); err == nil; e, err = r.NextElement() { // Next repeats a failure
			key.Elements = append(key.Elements, *e.Clone())
		}
		keys = append(keys, key)
	}
	if err == io.EOF {
		err = nil
	}
	return keys, err
}

// Describe returns a line for each key, and for each of its items and entries,
// that is the same for the same content. Servers trust the order of a packed
// sorted set, so a wrong one adds a line.
func Describe(keys []Whole) (lines []string) {
	for _, key := range keys {
		lines = append(lines, fmt.Sprintf("%d %q %s %d", key.DB, key.Key, key.Type, key.ExpireMS))
		start := len(lines)
		for _, e := range key.Elements {
			if e.Stream == nil {
				lines = append(lines, fmt.Sprintf("%d %q %q %v %d", e.Index, e.Field, e.Value, e.Score, e.ExpireMS))
			} else if e.Kind == format.StreamEntry {
				lines = append(lines, fmt.Sprintf("%s %q", e.Stream.ID, e.Stream.Fields))
			}
		}
		if key.Type == format.TypeSet || key.Type == format.TypeZSet || key.Type == format.TypeHash {
			slices.Sort(lines[start:])
		}
		packed := key.Encoding == format.EncodingZSetZiplist || key.Encoding == format.EncodingZSetListpack
		if packed && !slices.IsSortedFunc(key.Elements, byScoreThenMember) {
			lines = append(lines, "its members are out of order")
		}
	}
	return lines
}

func byScoreThenMember(a, b format.Element) int {
	return cmp.Or(cmp.Compare(a.Score, b.Score), bytes.Compare(a.Value.Bytes(), b.Value.Bytes()))
}
