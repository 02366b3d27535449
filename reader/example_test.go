package reader_test

import (
	"fmt"
	"io"
	"log"

	"github.com/rdbzl/rdbzl/reader"
)

// This counts the keys of each type.
func Example() {
	r, err := reader.Open("../testdata/fixtures/redis-7.4.1/types.rdb", nil)
	if err != nil {
		log.Fatal(err)
	}
	keys := map[string]int{}
	for record, err := r.Next(); err != io.EOF; record, err = r.Next() {
		if err != nil {
			log.Fatal(err)
		}
		if record.Type.IsKey() {
			keys[record.Type.String()]++
		}
	}
	fmt.Println(keys, r.Close())
	// Output: map[hash:2 list:5 set:5 string:119 zset:2] <nil>
}

func ExampleReader_NextElement() {
	// What DUMP returns after RPUSH queue a 7.
	r, err := reader.NewPayload([]byte("\x12\x01\x02\x0c\x0c\x00\x00\x00\x02\x00\x81\x61\x02\x07\x01\xff\x0a\x00\xd0\x58\xfd\x7a\x95\x4a\xb0\x3b"), nil)
	if err != nil {
		log.Fatal(err)
	}
	record, err := r.Next()
	if err != nil {
		log.Fatal(err)
	}
	for element, err := r.NextElement(); err != io.EOF; element, err = r.NextElement() {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(record.Type, element.Value, element.Value.IsInt())
	}
	// Output:
	// list a false
	// list 7 true
}
