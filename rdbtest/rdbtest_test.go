package rdbtest_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/rdbtest"
	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/rdbzl/rdbzl/writer"
	"github.com/rdbzl/rdbzl/ziplist"
)

func fileOf(t *testing.T, keys ...snapshot.Key) []byte {
	var file bytes.Buffer
	w, err := writer.New(&file, format.RDB(14), nil)
	testenv.Check(t, err)
	for _, key := range keys {
		testenv.Check(t, snapshot.WriteKey(w, key))
	}
	testenv.Check(t, w.Close())
	return file.Bytes()
}

func TestGeneratedKeysAreThoseThatAreRead(t *testing.T) {
	for seed := range uint64(30) {
		made, err := rdbtest.Generate(seed, &rdbtest.Options{Target: []string{"redis-2.8", "redis-8.10", "valkey-9.1"}[seed%3], Small: true})
		testenv.Check(t, err)
		testenv.Check(t, rdbtest.Holds(made.Input(), made.Keys...))
		if rdbtest.Holds(made.Input(), made.Keys[1:]...) == nil || rdbtest.Contains(made.Input(), made.Keys[1:]...) != nil {
			t.Fatalf("seed %d: only Contains may accept a further key", seed)
		}
	}
}

func TestDifferencesAreNamed(t *testing.T) {
	soon, id := time.UnixMilli(4102444800000), format.StreamID{MS: 5, Seq: 1}
	stream := func(value, owner string) *snapshot.Stream {
		return &snapshot.Stream{
			Entries: []snapshot.StreamEntry{{ID: id, Fields: []string{"f", value}}},
			Groups:  []snapshot.Group{{Name: "g", LastID: id, Pending: []snapshot.PendingEntry{{ID: id, Consumer: owner, Delivered: soon, Deliveries: 1}}}},
		}
	}
	long := strings.Repeat("x", 200)
	for _, c := range []struct {
		got, want snapshot.Value
		says      string
	}{
		{snapshot.String(""), snapshot.List{""}, "got a string, want a list"},
		{snapshot.String(long + "a"), snapshot.String(long + "b"), `xa" from byte 170, want "x`},
		{snapshot.List{"a", ""}, snapshot.List{"a"}, `item 1: got "", want none`},
		{snapshot.SetOf("a"), snapshot.Set{"a": true, "b": false, "\xff": true}, `member "\xff": got none, want one`},
		{snapshot.SortedSet{"a": 1}, snapshot.SortedSet{"a": math.Inf(1)}, `score of "a": got 1, want +Inf`},
		{snapshot.Hash{"f": {Value: "v"}}, snapshot.Hash{"f": {Value: "w"}}, `field "f": got "v", want "w"`},
		{snapshot.Hash{"f": {Value: "v"}}, snapshot.Hash{"f": {Value: "v", Expires: soon}}, `expiry of field "f": got none, want 2100-01-01T00:00:00Z`},
		{&snapshot.Array{Items: map[uint64]snapshot.ArrayItem{9: {Text: "x"}}}, &snapshot.Array{Items: map[uint64]snapshot.ArrayItem{9: {Float: 2, IsFloat: true}}}, `item 9: got "x", want the float 2`},
		{stream("v", "ann"), stream("w", "ann"), `entry 5-1, value 0: got "v", want "w"`},
		{stream("v", "ann"), stream("v", "bob"), `pending entry 5-1 of group "g": got 1 deliveries to consumer "ann"`},
	} {
		got, want := snapshot.Key{DB: 2, Name: "k", Value: c.got}, snapshot.Key{DB: 2, Name: "k", Value: c.want}
		testenv.Check(t, rdbtest.Holds(inputOf(fileOf(t, want)), want))
		testenv.Check(t, rdbtest.Compare(inputOf(fileOf(t, want)), inputOf(fileOf(t, want))))
		if err := rdbtest.Holds(inputOf(fileOf(t, got)), want); !strings.Contains(fmt.Sprint(err), c.says) {
			t.Errorf("got %v, want %s", err, c.says)
		}
		if err := rdbtest.Compare(inputOf(fileOf(t, got)), inputOf(fileOf(t, want))); !strings.Contains(fmt.Sprint(err), " db 2 ") {
			t.Errorf("Compare gives %v for %s", err, c.says)
		}
	}
}

func TestHoldsSeesKeysThatAreOff(t *testing.T) {
	key := snapshot.Key{Name: "k", Value: snapshot.String("v")}
	moved, expiring := key, key
	moved.DB, expiring.Expires = 1, time.UnixMilli(5)
	file := fileOf(t, key)
	for says, err := range map[string]error{
		`db 1, key "k": missing`:                   rdbtest.Contains(inputOf(file), moved),
		"expiry: got none, want 1970":              rdbtest.Contains(inputOf(file), expiring),
		`key "k": got a string that is not wanted`: rdbtest.Holds(inputOf(file)),
		"got it twice":                             rdbtest.Holds(snapshot.Join(inputOf(file), inputOf(file)), key),
		"is wanted twice":                          rdbtest.Holds(inputOf(file), key, key),
		"truncated":                                rdbtest.Contains(inputOf(file[:len(file)-1]), key),
	} {
		if !strings.Contains(fmt.Sprint(err), says) {
			t.Errorf("got %v, want %s", err, says)
		}
	}
}

func TestDamage(t *testing.T) {
	blob, _, err := rdbtest.GenerateBlob(format.BlobZiplist, 3, &rdbtest.Options{Small: true})
	testenv.Check(t, err)
	damaged, err := rdbtest.DamageBlob(blob, "ziplist-prevlen", 1)
	testenv.Check(t, err)
	if _, err := ziplist.Validate(damaged); !strings.Contains(fmt.Sprint(err), "prevlen") {
		t.Errorf("got %v", err)
	}
	file := fileOf(t, snapshot.Key{Name: "k", Value: snapshot.String("v")})
	if _, err := rdbtest.Damage(file, "ziplist-prevlen", 1); !errors.Is(err, rdbtest.ErrNoPlace) {
		t.Errorf("a file without ziplists gives %v", err)
	}
	if _, err := rdbtest.Damage(file, "no-such", 1); err == nil || errors.Is(err, rdbtest.ErrNoPlace) || rdbtest.Fault("no-such").Description() != "" {
		t.Errorf("an unknown fault gives %v", err)
	}
	if first := rdbtest.Faults()[0]; first.Blob() != format.BlobZiplist || first.Description() == "" {
		t.Errorf("the first fault is %s", first)
	}
}

func TestShrinkReturnsTheBestSoFar(t *testing.T) {
	made, err := rdbtest.Generate(1, &rdbtest.Options{Keys: 8, Small: true})
	testenv.Check(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var failing [][]byte
	best, err := rdbtest.Shrink(ctx, made.Bytes, func(file []byte) bool {
		if len(failing) == 2 {
			cancel()
			return true // as a killed command would, which must not count
		}
		fails := rdbtest.Contains(inputOf(file), made.Keys[7]) == nil
		if fails {
			failing = append(failing, file)
		}
		return fails
	})
	if !errors.Is(err, context.Canceled) || !bytes.Equal(best, failing[1]) || len(best) >= len(made.Bytes) {
		t.Errorf("%d of %d bytes, %v", len(best), len(made.Bytes), err)
	}
}
