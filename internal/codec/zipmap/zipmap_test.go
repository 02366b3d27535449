package zipmap_test

import (
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/codec/zipmap"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
)

func TestIterate(t *testing.T) {
	const valid, pair = -1, "\x01a\x01\x00b"
	short, long := strings.Repeat("s", 253), strings.Repeat("l", 254)
	for name, c := range map[string]struct {
		blob, pairs string
		faultAt     int64
	}{
		"one pair":                   {"\x01" + pair + "\xff", "a=b ", valid},
		"unused bytes":               {"\x02\x01a\x01\x02b..\x00\x00\x00\xff", "a=b = ", valid},
		"both forms of length":       {"\x01\xfd" + short + "\xfe" + rdbbytes.U32(254) + "\x00" + long + "\xff", short + "=" + long + " ", valid},
		"no count":                   {"\xfe" + pair + pair + "\xff", "a=b a=b ", valid},
		"bytes after the end mark":   {"\x01" + pair + "\xffxy\xff", "a=b ", valid},
		"nothing":                    {"", "", 0},
		"no pairs":                   {"\x00\xff", "", 0},
		"no end mark":                {"\x01" + pair, "", 5},
		"too large a count":          {"\x02" + pair + "\xff", "a=b ", 0},
		"too small a count":          {"\x01" + pair + pair + "\xff", "a=b a=b ", 0},
		"a value over the end mark":  {"\x02" + pair + "\x01c\x02\x00d\xff", "a=b ", 6},
		"unused bytes over the mark": {"\x01\x01a\x01\x01b\xff", "", 1},
		"a huge length":              {"\x01\xfe\xff\xff\xff\xffa\xff", "", 1},
		"a cut length":               {"\x01\x01a\xfe\x01\xff", "", 1},
	} {
		it, pairs, faultAt := zipmap.Iterate([]byte(c.blob)), "", int64(valid)
		for it.Next() {
			pairs += string(it.Field) + "=" + string(it.Value) + " "
		}
		if fault := rdberr.As(it.Err()); fault != nil {
			faultAt = fault.Offset
		}
		if pairs != c.pairs || faultAt != c.faultAt {
			t.Errorf("%s gives %.40q, %v", name, pairs, it.Err())
		}
	}
}
