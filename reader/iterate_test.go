package reader_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/reader"
)

func TestIteratorsEndCleanlyOrWithTheError(t *testing.T) {
	file := rdbbytes.File("REDIS0009", rdbbytes.Key(1, "a", rdbbytes.Len(2), rdbbytes.Str("x", "y")), rdbbytes.Key(0, "b", rdbbytes.Str("long enough")))
	for want, input := range map[string][]byte{
		"a: x y; b: long enough; ":        file,
		"a: x y; b: truncated; truncated": file[:len(file)-12],
	} {
		r, err := reader.New(bytes.NewReader(input), nil)
		testenv.Check(t, err)
		var got strings.Builder
		for record, err := range r.Records() {
			if errors.Is(err, format.ErrTruncated) {
				got.WriteString("truncated")
				continue
			}
			fmt.Fprintf(&got, "%s:", record.Key)
			for element, err := range r.Elements() {
				if errors.Is(err, format.ErrTruncated) {
					got.WriteString(" truncated")
					continue
				}
				fmt.Fprintf(&got, " %s", element.Value)
			}
			got.WriteString("; ")
		}
		if got.String() != want {
			t.Errorf("got %q, want %q", &got, want)
		}
	}
}
