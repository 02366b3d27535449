package mask

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func maskerOf(tb testing.TB, secret string, keep ...string) *masker {
	keys, err := deriveKeys([]byte(secret))
	testenv.Check(tb, err)
	return newMasker(keys, keep)
}

func textMasker(tb testing.TB, secret string, keep ...string) func(string) string {
	m := maskerOf(tb, secret, keep...)
	return func(text string) string { return string(m.Append(nil, format.Text(text))) }
}

func TestShapesStay(t *testing.T) {
	mask := textMasker(t, "secret", "user", "created_at")
	document := `{"name":"Ann Smith","created_at":1700000000,"city":"Zürich","note":"likes long walks"}`
	for text, shape := range map[string]string{
		"":                                     ``,
		"user:1742:Last_login":                 `user:[1-4]\d{3}:[A-Z][a-z]{3}_[a-z]{5}`,
		"users/created":                        `[a-z]{5}/created`,
		"ann@example.com":                      `[a-z]{3}@[a-z]{7}\.[a-z]{3}`,
		"007":                                  `0\d\d`,
		"-17":                                  `-[1-9]\d`,
		"123e4567-e89b-12d3-a456-426614174000": `\d{3}[a-f]\d{4}-[a-f]\d\d[a-f]-\d\d[a-f]\d-[a-f]\d{3}-\d{12}`,
		"größe 日本":                             `[a-z]{2}[\x{80}-\x{7FF}]{2}[a-z] [\x{800}-\x{FFFF}]{2}`,
		document:                               `\{"[a-z]{4}":"[A-Z][a-z]{2} [A-Z][a-z]{4}","created_at":\d{10},"[a-z]{4}":"[A-Z][^"][a-z]{4}",.*"\}`,
		"user:" + strings.Repeat("long ", 99):  `user:([a-z]{4} ){99}`,
	} {
		got := mask(text)
		if !regexp.MustCompile(`^(?s)`+shape+`$`).MatchString(got) || len(got) != len(text) || !utf8.ValidString(got) || got == text && text != "" || got != mask(text) {
			t.Errorf("%q became %q", text, got)
		}
	}
}

func TestWhatStaysEqual(t *testing.T) {
	mask := textMasker(t, "secret")
	long := strings.Repeat("x", 300)
	for _, c := range []struct {
		a, b string
		// from and to bound the part that is compared.
		from, to int
		same     bool
	}{
		{"user:1:cart", "user:2:cart", 6, 11, true},
		{"user/1/cart", "user/2/cart", 6, 11, true},
		{"user:\xff\x00", "user:name", 0, 5, true},
		{"user:" + long, "user:1", 0, 5, true},
		{"[prod]:" + long[:50], "[prod]:1", 0, 7, true},
		{`{"name":"` + long[:50], `{"name":"y` + long[:49], 0, 9, false},
		{"aaa{tag}", "zzz{tag}", 3, 8, true},
		{"user:4242", "cart:4242", 5, 9, true},
		{"good morning", "nice morning", 5, 12, false},
		{"internationalisation", "internationalization", 0, 10, false},
		{long + "a", long + "b", 0, 20, false},
		{"\x01,.,.,.,.", ",.,.,.,.,", 1, 9, false}, // no byte of binary data stays
	} {
		if a, b := mask(c.a)[c.from:c.to], mask(c.b)[c.from:c.to]; (a == b) != c.same {
			t.Errorf("%.30q and %.30q have %q and %q", c.a, c.b, a, b)
		}
	}
	if other := textMasker(t, "other"); other("password") == mask("password") || other(long) == mask(long) {
		t.Error("the secret makes no difference")
	}
}

func TestDifferentStaysDifferent(t *testing.T) {
	mask, origins := textMasker(t, "secret", "ab", "7", "zz"), map[string]string{}
	try := func(text string) {
		got := mask(text)
		if origin, taken := origins[got]; taken && origin != text || len(got) != len(text) {
			t.Fatalf("%q and %q both became %q", origin, text, got)
		}
		origins[got] = text
	}
	for pair := range 1 << 16 {
		if !testing.Short() || pair%32 == 0 {
			try(string([]byte{byte(pair), byte(pair >> 8)}))
		}
	}
	for pair := range 26 * 26 { // among which are the kept words
		try(string([]byte{'a' + byte(pair/26), 'a' + byte(pair%26)}))
	}
	for n := -1100; n < 1100; n++ {
		try(strconv.Itoa(n))
		try(fmt.Sprintf("%03d", n))
		try(fmt.Sprintf("%025d", n))
		try("somewhatlongerword" + strconv.FormatInt(int64(n+1100), 36))
	}
}

func TestIntegersKeepTheirForms(t *testing.T) {
	for secret := range 20 {
		mask := textMasker(t, strconv.Itoa(secret))
		edges := []int64{0, 9, 10, 12, 13, 9999, 10000, math.MaxInt64, math.MinInt64}
		for _, bits := range []int{7, 12, 15, 23, 31} {
			edges = append(edges, 1<<bits-1, 1<<bits, -1<<bits, -1<<bits-1)
		}
		for _, n := range edges {
			plain := format.Int(n)
			masked := format.Text(mask(plain.String()))
			for form := layout.Immediate; form.IsInteger(); form++ {
				if form.Holds(masked) != form.Holds(plain) || masked.Len() != plain.Len() || masked.Equal(plain) {
					t.Fatalf("%s became %s, which differs for %s", plain, masked, form)
				}
			}
		}
	}
}

func TestScores(t *testing.T) {
	m := maskerOf(t, "secret")
	scores := []float64{5e-324, 1e-323, math.MaxFloat64, 1e308, 1 << 53, 1<<53 - 1, -1 << 53, 1 - 1<<53, 9.1e15, 1e17, 1<<52 - 0.5}
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 1000 {
		scores = append(scores, float64(i-500), float64(i)/100, random.NormFloat64()*1000)
	}
	origins := map[float64]float64{}
	for _, score := range scores {
		got := m.Score(score)
		origin, taken := origins[got]
		switch whole := isWhole(math.Abs(score)); {
		case taken && origin != score, got == score && score != 5e-324 && score != 1e308, math.Signbit(got) != math.Signbit(score), math.IsInf(got, 0):
			t.Errorf("%v became %v, as did %v", score, got, origin)
		case whole != isWhole(math.Abs(got)), !whole && decimalOf(math.Abs(score)).count != decimalOf(math.Abs(got)).count:
			t.Errorf("%v became %v, which has another form", score, got)
		}
		origins[got] = score
	}
	if m.Score(math.Inf(-1)) != math.Inf(-1) || m.Score(math.Copysign(0, -1)) != m.Score(0) || fmt.Sprint(m.Score(4242)) != textMasker(t, "secret")("4242") {
		t.Error("infinities must stay, zeros must stay equal, and a whole score must match its text")
	}
}

// An integer has a path of its own, and the rounds of a frequent domain a table.
func TestShortcutsChangeNothing(t *testing.T) {
	m := maskerOf(t, "secret", "7")
	numbers := []int64{math.MinInt64, math.MaxInt64, 1 << 24, -1 << 24}
	for n := range int64(300) {
		numbers = append(numbers, n-150, n*n*n)
	}
	for _, n := range numbers {
		if got, want := format.Int(m.signed(n)).String(), string(m.Append(nil, format.Int(n))); got != want {
			t.Fatalf("%d became %s, and its text %s", n, got, want)
		}
	}
	for size := range uint64(60) { // more than there is room for
		d := domain{n: 1<<24 - size*size*size*80}
		for x := range uint64(200) {
			if got, want := m.substituteOften(d, x), m.substitute(d, x); got != want {
				t.Fatalf("%d of %d became %d, and %d without a table", x, d.n, got, want)
			}
		}
	}
}

// Digits that share a random word must still be even, and unrelated.
func TestTheEndOfALongWordIsRandom(t *testing.T) {
	mask, pairs := textMasker(t, "secret"), map[string]int{}
	const words, size = 1000, 70
	for i := range words {
		got := mask(fmt.Sprintf("%0*d", size, i))
		for at := 20; at < size; at += 2 {
			pairs[got[at:at+2]]++
		}
	}
	for pair := range 100 {
		if count := pairs[fmt.Sprintf("%02d", pair)]; count < 180 || count > 320 {
			t.Errorf("%02d comes %d times, where 250 are expected", pair, count)
		}
	}
}
