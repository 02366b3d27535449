package rdbtest_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/rdbtest"
	"github.com/rdbzl/rdbzl/snapshot"
)

func inputOf(file []byte) snapshot.Input { return snapshot.FromReader("file", bytes.NewReader(file)) }

// A migration must keep the content of whatever it is given.
func ExampleGenerate() {
	in, err := rdbtest.Generate(7, &rdbtest.Options{Target: "redis-6.2", Keys: 5})
	if err != nil {
		log.Fatal(err)
	}
	var out bytes.Buffer
	_, err = snapshot.Convert(context.Background(), in.Input(), snapshot.ToWriter(&out), &snapshot.ConvertOptions{Target: "valkey-8.0", Reencode: true})
	fmt.Println(err, rdbtest.Holds(inputOf(out.Bytes()), in.Keys...))
	// Output: <nil> <nil>
}

func ExampleGenerateDamaged() {
	bad, err := rdbtest.GenerateDamaged("ziplist-tail", 1, nil)
	if err != nil {
		log.Fatal(err)
	}
	result, err := snapshot.Check(context.Background(), bad.Input(), nil)
	fmt.Println(rdbtest.Fault("ziplist-tail").Description())
	fmt.Println(result.OK, err)
	// Output:
	// the ziplist's tail offset is not that of its last entry
	// false <nil>
}

func ExampleShrink() {
	large, err := rdbtest.Generate(1, &rdbtest.Options{Keys: 30, Small: true, Encodings: []format.Encoding{format.EncodingHash, format.EncodingZSet}})
	if err != nil {
		log.Fatal(err)
	}
	export := func(file []byte) string {
		var out bytes.Buffer
		if _, err := snapshot.Export(context.Background(), inputOf(file), snapshot.ToWriter(&out), nil); err != nil {
			log.Fatal(err)
		}
		return out.String()
	}
	small, err := rdbtest.Shrink(context.Background(), large.Bytes, func(file []byte) bool {
		return strings.Contains(export(file), `,"-inf"]`) // stands for your failure
	})
	if err != nil {
		log.Fatal(err)
	}
	_, value, _ := strings.Cut(export(small), `"type"`)
	fmt.Print(`"type"`, value)
	// Output: "type":"zset","value":[["","-inf"]]}
}

func ExampleContains() {
	got, err := rdbtest.GenerateFrom(nil, nil) // the plainest snapshot, with the one key "a0"
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(rdbtest.Contains(got.Input(),
		snapshot.Key{Name: "a0", Value: snapshot.String("hello")},
		snapshot.Key{Name: "user:1", Value: snapshot.HashOf(map[string]string{"name": "Ann"})},
	))
	// Output:
	// the snapshot differs:
	// db 0, key "a0": differs
	//   value: got "a0", want "hello"
	// db 0, key "user:1": missing
}
