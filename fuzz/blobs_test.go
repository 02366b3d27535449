package fuzz

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/intset"
	"github.com/rdbzl/rdbzl/internal/codec/zipmap"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/listpack"
	"github.com/rdbzl/rdbzl/ziplist"
)

type iterator interface {
	Next() bool
	Prev() bool
	Value() format.Value
	Err() error
}

type builder interface {
	Append(format.Value)
	Finish() ([]byte, error)
}

// A codec is ziplist or listpack.
type codec struct {
	kind     format.BlobKind
	iterate  func([]byte) iterator
	validate func([]byte) (int, error)
	builder  func() builder
}

func walk(t *testing.T, it iterator, step func() bool, blob []byte) (values []string) {
	for step() {
		values = append(values, it.Value().String())
		if len(values) > len(blob) {
			t.Fatal("the walk does not end")
		}
	}
	if err := rdberr.As(it.Err()); it.Err() != nil && (err == nil || err.Offset < 0 || err.Offset > int64(len(blob))) {
		t.Fatalf("the error has no place in the blob: %v", it.Err())
	}
	return values
}

func (c codec) build(tb testing.TB, values []string) []byte {
	b := c.builder()
	for _, v := range values {
		b.Append(format.Text(v))
	}
	blob, err := b.Finish()
	testenv.Check(tb, err)
	return blob
}

func (c codec) fuzz(f *testing.F, mend func([]byte)) {
	for i := 0; i < len(rdbbytes.EdgeValues)-3; i += 3 {
		f.Add(c.build(f, rdbbytes.EdgeValues[i:i+3]), i%2 == 0)
	}
	f.Add(c.build(f, nil), false)
	for _, blob := range generatedBlobs(f, c.kind) {
		f.Add(blob, false)
	}
	f.Fuzz(func(t *testing.T, data []byte, mended bool) {
		// With no spare capacity, a read outside the blob panics.
		blob := slices.Clip(bytes.Clone(data))
		if mended && len(blob) > 10 {
			binary.LittleEndian.PutUint32(blob, uint32(len(blob)))
			blob[len(blob)-1] = 0xFF
			mend(blob)
		}
		count, invalid := c.validate(blob)
		ahead, back := c.iterate(blob), c.iterate(blob)
		forward, backward := walk(t, ahead, ahead.Next, blob), walk(t, back, back.Prev, blob)
		if (invalid == nil) != (ahead.Err() == nil) {
			t.Fatalf("validation says %v, and the walk %v", invalid, ahead.Err())
		}
		if invalid != nil {
			return
		}
		slices.Reverse(backward)
		if back.Err() != nil || len(forward) != count || !slices.Equal(forward, backward) {
			t.Fatalf("%d entries, forwards %q, backwards %q (%v)", count, forward, backward, back.Err())
		}
		rebuilt := c.build(t, forward)
		again := c.iterate(rebuilt)
		if got := walk(t, again, again.Next, rebuilt); again.Err() != nil || !slices.Equal(got, forward) {
			t.Fatalf("%q was rebuilt as %q (%v)", forward, got, again.Err())
		}
	})
}

func FuzzZiplist(f *testing.F) {
	codec{
		kind:    format.BlobZiplist,
		iterate: func(blob []byte) iterator { return new(ziplist.Iterate(blob)) },
		validate: func(blob []byte) (int, error) {
			list, err := ziplist.Parse(blob)
			if dumpErr := ziplist.Dump(io.Discard, blob); err != nil || dumpErr != nil {
				return 0, dumpErr
			}
			// Whatever form a valid blob has, it stays valid through edits.
			list.DeleteRange(0, 1)
			if err := list.PushHead(make([]byte, 251)); err != nil {
				return 0, err
			}
			if _, err := ziplist.Validate(list.Bytes()); err != nil {
				return 0, err
			}
			return ziplist.Validate(blob)
		},
		builder: func() builder { return new(ziplist.Builder) },
	}.fuzz(f, func(blob []byte) { blob[8], blob[9] = 0xFF, 0xFF })
}

func FuzzListpack(f *testing.F) {
	codec{
		kind:     format.BlobListpack,
		iterate:  func(blob []byte) iterator { return new(listpack.ShortBackLengths.Iterate(blob)) },
		validate: listpack.ShortBackLengths.Validate,
		builder:  func() builder { return new(listpack.Builder) },
	}.fuzz(f, func(blob []byte) { blob[4], blob[5] = 0xFF, 0xFF })
}

func FuzzZiplistEdits(f *testing.F) {
	f.Add([]byte{1, 0, 0, 35, 5, 0, 4, 35, 0, 0, 0, 42, 2, 1, 0, 0, 4, 0, 1, 0, 3, 255, 0, 41, 8, 0, 0, 0, 7, 0, 0, 35})
	f.Fuzz(func(t *testing.T, script []byte) {
		twin := rdbbytes.Twin{List: ziplist.New()}
		for step := range slices.Chunk(script[:min(len(script), 256)/4*4], 4) {
			value := rdbbytes.EdgeValues[int(step[3])%len(rdbbytes.EdgeValues)]
			testenv.Check(t, twin.Edit(int(step[0])%rdbbytes.EditKinds, int(int8(step[1])), int(step[2]%6), value))
		}
	})
}

func FuzzIntset(f *testing.F) {
	for _, blob := range generatedBlobs(f, format.BlobIntset) {
		f.Add(blob)
	}
	f.Fuzz(func(t *testing.T, blob []byte) {
		var want []int64
		valid := len(blob) > 8 && slices.Contains([]uint32{2, 4, 8}, binary.LittleEndian.Uint32(blob)) &&
			uint64(blob[0])*uint64(binary.LittleEndian.Uint32(blob[4:])) == uint64(len(blob)-8)
		for rest := blob[min(8, len(blob)):]; valid && len(rest) > 0; rest = rest[blob[0]:] {
			var word [8]byte
			copy(word[8-blob[0]:], rest)
			n := int64(binary.LittleEndian.Uint64(word[:])) >> (64 - 8*blob[0])
			valid, want = len(want) == 0 || n > want[len(want)-1], append(want, n)
		}
		if _, err := intset.Parse(slices.Clip(blob)); valid != (err == nil) {
			t.Fatalf("valid is %t, but the error is %v", valid, err)
		}
		if !valid {
			return
		}
		for _, form := range [][]byte{blob, intset.Append(nil, want)} {
			set, err := intset.Parse(form)
			testenv.Check(t, err)
			for i, member := range want {
				if set.Len() != len(want) || set.At(i) != member {
					t.Fatalf("member %d of %x is not %d", i, form, member)
				}
			}
		}
	})
}

func FuzzZipmap(f *testing.F) {
	for _, blob := range generatedBlobs(f, format.BlobZipmap) {
		f.Add(blob)
	}
	f.Add([]byte("\xfe\xfe\x01\x00\x00\x00a\x01\x00b\xff"))
	pairs := func(blob []byte) (all []string, err error) {
		it := zipmap.Iterate(slices.Clip(blob))
		for it.Next() {
			all = append(all, string(it.Field), string(it.Value))
		}
		return all, it.Err()
	}
	f.Fuzz(func(t *testing.T, blob []byte) {
		want, err := pairs(blob)
		if err != nil {
			return
		}
		rebuilt := "\xfe"
		for pair := range slices.Chunk(want, 2) {
			rebuilt += "\xfe" + rdbbytes.U32(len(pair[0])) + pair[0] + "\xfe" + rdbbytes.U32(len(pair[1])) + "\x00" + pair[1]
		}
		if got, err := pairs([]byte(rebuilt + "\xff")); err != nil || !slices.Equal(got, want) {
			t.Fatalf("%q was rebuilt as %q (%v)", want, got, err)
		}
	})
}
