package ziplist_test

import (
	"fmt"
	"log"
	"os"

	"github.com/rdbzl/rdbzl/ziplist"
)

func Example() {
	list := ziplist.New()
	for _, value := range []string{"2", "hello", "007", "1000"} {
		if err := list.PushTail([]byte(value)); err != nil {
			log.Fatal(err)
		}
	}
	list.DeleteRange(1, 1)
	if err := ziplist.Dump(os.Stdout, list.Bytes()); err != nil {
		log.Fatal(err)
	}
	// Output:
	// size 22, tail 17, count 3
	//  index   offset  prevlen width  encoding      size  payload
	//      0       10        0     1  immediate        2  2
	//      1       12        2     1  str6             5  "007"
	//      2       17        5     1  int16            4  1000
}

func ExampleIterate() {
	it := ziplist.Iterate([]byte("\x0f\x00\x00\x00\x0c\x00\x00\x00\x02\x00\x00\xf3\x02\xf6\xff"))
	for it.Prev() {
		fmt.Println(it.Value())
	}
	fmt.Println(it.Err())
	// Output:
	// 5
	// 2
	// <nil>
}
