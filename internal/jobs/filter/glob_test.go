package filter_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestGlobsMatchAsTheServersDo(t *testing.T) {
	server, source := testenv.Redis(t, ""), rand.New(rand.NewPCG(1, 1))
	random := func(alphabet string, most int) string {
		text := make([]byte, source.IntN(most+1))
		for i := range text {
			text[i] = alphabet[source.IntN(len(alphabet))]
		}
		return string(text)
	}
	patternCount := 4000
	if testing.Short() {
		patternCount = 300
	}
	var keys []string
	for range 300 {
		keys = append(keys, random(`aabc-]^\*`, 4))
		server.Must("SET", keys[len(keys)-1], "v")
	}
	for range patternCount {
		pattern := random(`ac**?[[]]^-\`, 7)
		var matched []string
		for _, key := range server.Must("KEYS", pattern).Items {
			matched = append(matched, key.Text)
		}
		for _, key := range keys {
			if want := slices.Contains(matched, key); filter.MatchGlob(pattern, []byte(key)) != want {
				t.Fatalf("the server says %t for %q and %q", want, pattern, key)
			}
		}
	}
}

func TestManyStarsDoNotTakeExponentialTime(t *testing.T) {
	if filter.MatchGlob(strings.Repeat("a*", 100)+"b", []byte(strings.Repeat("a", 10_000))) {
		t.Fatal("matched")
	}
}
