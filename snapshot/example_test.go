package snapshot_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/snapshot"
)

// The functions that the examples call are the scripts of docs/library.md.

func renameField(ctx context.Context, in snapshot.Input, out snapshot.Output) error {
	_, err := snapshot.Rewrite(ctx, in, out, nil, func(e *snapshot.Entry) error {
		if e.Type() != format.TypeHash || !e.Matches("user:*") {
			return nil
		}
		value, err := e.Value()
		if hash, ok := value.(snapshot.Hash); ok {
			hash.Rename("mail", "email")
			delete(hash, "password")
		}
		return err
	})
	return err
}

// Rename one hash field and drop another, in all user:* keys.
func ExampleRewrite_renameField() {
	in := snapshotOf(
		snapshot.Key{Name: "user:1", Value: snapshot.HashOf(map[string]string{"mail": "ann@example.com", "password": "secret"})},
		snapshot.Key{Name: "user:2", Value: snapshot.HashOf(map[string]string{"password": "and no other field"})},
		snapshot.Key{Name: "site", Value: snapshot.HashOf(map[string]string{"mail": "info@example.com"})},
	)
	var out bytes.Buffer
	check(renameField(context.Background(), in, snapshot.ToWriter(&out)))
	show(&out)
	// Output:
	// {"db":0,"key":"user:1","type":"hash","value":{"email":"ann@example.com"}}
	// {"db":0,"key":"site","type":"hash","value":{"mail":"info@example.com"}}
}

func jsonToHashes(ctx context.Context, in snapshot.Input, out snapshot.Output) error {
	_, err := snapshot.Rewrite(ctx, in, out, nil, func(e *snapshot.Entry) error {
		if e.Type() != format.TypeString {
			return nil
		}
		value, err := e.Value()
		var fields map[string]string
		if text, ok := value.(snapshot.String); ok && json.Unmarshal([]byte(text), &fields) == nil && len(fields) > 0 {
			e.SetValue(snapshot.HashOf(fields))
		}
		return err
	})
	return err
}

// Turn strings that hold a JSON object of strings into hashes, and keep the others.
func ExampleRewrite_jsonToHashes() {
	in := snapshotOf(
		snapshot.Key{Name: "a", Value: snapshot.String(`{"name":"Ann"}`)},
		snapshot.Key{Name: "b", Value: snapshot.String("plain text")},
	)
	var out bytes.Buffer
	check(jsonToHashes(context.Background(), in, snapshot.ToWriter(&out)))
	show(&out)
	// Output:
	// {"db":0,"key":"a","type":"hash","value":{"name":"Ann"}}
	// {"db":0,"key":"b","type":"string","value":"plain text"}
}

func memoryByTenant(ctx context.Context, in snapshot.Input) (map[string]int64, error) {
	bytes := map[string]int64{}
	_, err := snapshot.Memory(ctx, in, nil, func(k *snapshot.KeyMemory) error {
		tenant, _, _ := strings.Cut(k.Name, ":")
		bytes[tenant] += k.MemoryBytes
		return nil
	})
	return bytes, err
}

// Sum the memory of each tenant, whose name starts its keys.
func ExampleMemory_byTenant() {
	bytes, err := memoryByTenant(context.Background(), snapshotOf(
		snapshot.Key{Name: "acme:1", Value: snapshot.String("v")},
		snapshot.Key{Name: "acme:2", Value: snapshot.String("v")},
		snapshot.Key{Name: "zeta:1", Value: snapshot.String("v")},
	))
	check(err)
	fmt.Println(bytes)
	// Output: map[acme:112 zeta:56]
}

func mergeForValkey(ctx context.Context, shards []string, out snapshot.Output) error {
	options := &snapshot.ConvertOptions{Target: "valkey-8"}
	_, err := snapshot.Convert(ctx, snapshot.Files(shards...), out, options)
	if refusal, ok := errors.AsType[*snapshot.LossError](err); ok {
		for _, loss := range refusal.Losses {
			fmt.Println("would lose", loss)
		}
		options.AllowLoss = true
		_, err = snapshot.Convert(ctx, snapshot.Files(shards...), out, options)
	}
	return err
}

// Merge three shards for Valkey 8, and print what would be lost.
func ExampleConvert_mergeForValkey() {
	const folder = "../testdata/fixtures/redis-7.4.1/"
	shards := []string{folder + "field_expiry.rdb", folder + "quicklists.rdb", folder + "streams.rdb"}
	check(mergeForValkey(context.Background(), shards, snapshot.ToWriter(io.Discard)))
	// Output: would lose hash field expiry: 303 (such as "large", "small")
}

func ExampleKeys() {
	in := snapshotOf(snapshot.Key{Name: "queue", Value: snapshot.List{"a", "b"}}, snapshot.Key{Name: "rank", Value: snapshot.SortedSet{"ann": 1.5}})
	for key, err := range snapshot.Keys(context.Background(), in, nil) {
		check(err)
		fmt.Println(key.Name, key.Value)
	}
	// Output:
	// queue [a b]
	// rank map[ann:1.5]
}

func snapshotOf(keys ...snapshot.Key) snapshot.Input {
	var file bytes.Buffer
	_, err := snapshot.Write(context.Background(), snapshot.ToWriter(&file), nil, keys...)
	check(err)
	return snapshot.FromReader("example", &file)
}

func show(file io.Reader) {
	_, err := snapshot.Export(context.Background(), snapshot.FromReader("output", file), snapshot.ToWriter(os.Stdout), nil)
	check(err)
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
