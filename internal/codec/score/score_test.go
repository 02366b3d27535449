package score

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/rdbzl/rdbzl/format"
)

func TestAppend(t *testing.T) {
	for _, c := range []struct {
		value float64
		want  string
	}{
		{0, "0"}, {math.Copysign(0, -1), "-0"}, {1, "1"}, {100, "100"}, {-1.5, "-1.5"}, {0.001, "0.001"}, {10.01, "10.01"}, {0.0005, "0.0005"},
		{0.30000000000000004, "0.30000000000000004"}, {999999999999.999, "999999999999.999"}, {1e-6, "0.000001"}, {1e-7, "1e-07"},
		{1<<53 - 1, "9007199254740991"}, {1 << 53, "9.007199254740992e+15"}, {5e-324, "5e-324"}, {math.Inf(1), "inf"}, {math.Inf(-1), "-inf"},
	} {
		if got := string(Append([]byte("0"), c.value)); got != "0"+c.want {
			t.Errorf("want %s, got %s", c.want, got[1:])
		}
	}
}

// The values and lengths are those of C's strtod.
func TestParse(t *testing.T) {
	for _, c := range []struct {
		text  string
		value float64
		used  int
	}{
		{"", 0, 0}, {"-", 0, 0}, {".", 0, 0}, {"x", 0, 0}, {"7", 7, 1}, {"-0", math.Copysign(0, -1), 2}, {"-1.25", -1.25, 5}, {".5", 0.5, 2},
		{"5.", 5, 2}, {"1.2.3", 1.2, 3}, {"+3", 3, 2}, {" \t4", 4, 3}, {"1e3", 1000, 3}, {"1e", 1, 1}, {"12abc", 12, 2}, {"1_000", 1, 1},
		{"0x10", 16, 4}, {"0x1p-1", 0.5, 6}, {"inf", math.Inf(1), 3}, {"-Infinity", math.Inf(-1), 9}, {"1e999", math.Inf(1), 5},
		{"9007199254740993", 9007199254740992, 16}, {"0.30000000000000004", 0.30000000000000004, 19},
	} {
		if value, used := Parse([]byte(c.text)); math.Float64bits(value) != math.Float64bits(c.value) || used != c.used {
			t.Errorf("%q gives %v from %d bytes", c.text, value, used)
		}
	}
	if value, used := Parse([]byte("-nanx")); !math.IsNaN(value) || used != 4 {
		t.Errorf("-nanx gives %v from %d bytes", value, used)
	}
}

func TestTheShortcutsAgreeWithStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		value := float64(random.Int64N(1<<random.IntN(62))+1) / math.Pow10(random.IntN(7))
		text := Append(nil, value)
		if want := strconv.FormatFloat(value, 'f', -1, 64); value < 1<<53 && string(text) != want {
			t.Fatalf("want %s, got %s", want, text)
		}
		if back, used := Parse(text); back != value || used != len(text) {
			t.Fatalf("%s reads back as %v", text, back)
		}
	}
}

func TestIsShortest(t *testing.T) {
	for text, want := range map[string]bool{
		"1.5": true, "8332.25": true, "123456789012.34": true, "101": true, "": false, "1.50": false, "01.5": false, "0.0000001": false,
		"1.2.3": false, "1e5": false, "12.": false, "inf": false, "9007199254740993": false, "1.10000000000000009": false,
	} {
		value, _ := Parse([]byte(text))
		if got := IsShortest(format.Text(text)); got != want || got && string(Append(nil, value)) != text {
			t.Errorf("%q gives %t", text, got)
		}
	}
	for n, want := range map[int64]bool{0: true, -7: true, 1<<53 - 1: true, 1 << 53: false, -1 << 53: false} {
		if got := IsShortest(format.Int(n)); got != want {
			t.Errorf("%d gives %t", n, got)
		}
	}
}

func TestIsPlainWithEachByteAtEachPlace(t *testing.T) {
	plain := regexp.MustCompile(`^-?([0-9]+\.?[0-9]*|\.[0-9]+)$`)
	for _, pattern := range []string{"99999999999999999999999999999999", "-1.45678901234567890123456789012"} {
		for size := 1; size <= len(pattern); size++ {
			for at := range size {
				for _, c := range []byte("\x00-./09:e\x8a\xb9\xff") {
					text := []byte(pattern)[:size]
					text[at] = c
					if want := plain.Match(text); IsPlain(text) != want || IsPlain(slices.Clip(text)) != want {
						t.Fatalf("%q is plain: %t", text, !want)
					}
				}
			}
		}
	}
}
