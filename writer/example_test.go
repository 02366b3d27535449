package writer_test

import (
	"bytes"
	"fmt"
	"io"
	"log"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/reader"
	"github.com/rdbzl/rdbzl/writer"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// This rolls a snapshot of Redis 7.4 back to 6.2 and gives its keys a prefix.
func Example_migration() {
	r, err := reader.Open("../testdata/fixtures/redis-7.4.1/field_expiry.rdb", nil)
	check(err)
	target, err := format.ParseTarget("redis-6.2")
	check(err)
	var out bytes.Buffer
	w, err := writer.New(&out, target.Version, &writer.Options{OnLoss: func(loss format.Loss) error {
		fmt.Printf("%s loses %d of: %s\n", loss.Key, loss.Count, loss.Kind)
		return nil // or an error, to refuse
	}})
	check(err)
	for record, err := r.Next(); err != io.EOF; record, err = r.Next() {
		check(err)
		if record.Type.IsKey() {
			record.Key = append([]byte("old:"), record.Key...)
		}
		check(w.Copy(record, r))
	}
	check(w.Close())
	fmt.Printf("%.9s %v\n", out.Bytes(), r.Close())
	// Output:
	// old:large loses 300 of: hash field expiry
	// old:small loses 3 of: hash field expiry
	// REDIS0009 <nil>
}

func ExampleNewPayload() {
	var payload bytes.Buffer
	w, err := writer.NewPayload(&payload, format.RDB(10), nil)
	check(err)
	check(w.WriteRecord(&format.Record{Type: format.TypeList}))
	check(w.WriteElement(&format.Element{Value: format.Text("a")}))
	check(w.WriteElement(&format.Element{Value: format.Int(7)}))
	check(w.Close())
	fmt.Printf("%x\n", payload.Bytes()) // for RESTORE queue 0
	// Output: 1201020c0c00000002008161020701ff0a00d058fd7a954ab03b
}
