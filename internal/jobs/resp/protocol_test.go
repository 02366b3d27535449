package resp

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
)

func TestValuesOfEachLengthAndCapacity(t *testing.T) {
	text := []byte(strings.Repeat("0123456789", 12))
	for size := range len(text) {
		for _, in := range [][]byte{text[:size], slices.Clip(text[:size])} {
			for _, dst := range [][]byte{nil, make([]byte, 0, 50), make([]byte, 0, 200)} {
				got := appendValues(dst, []format.Value{format.Bytes(in), format.Int(-7)}, 1)
				if want := fmt.Sprintf("$2\r\n-7\r\n$%d\r\n%s\r\n", size, in); string(got) != want {
					t.Fatalf("got %q, want %q", got, want)
				}
			}
		}
	}
}
