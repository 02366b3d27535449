package keyslot

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// The slots are those that CLUSTER KEYSLOT gives.
func TestSlotsHonourHashTags(t *testing.T) {
	for key, want := range map[string]int{"": 0, "foo": 12182, "bar": 5061, "x{foo}y{bar}": 12182, "123456789": 0x31C3} {
		if got := Of([]byte(key)); got != want {
			t.Errorf("%q is in slot %d, not %d", key, want, got)
		}
	}
}

func TestSlotsAreTheServers(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts a server")
	}
	server := testenv.Redis(t, "", "--cluster-enabled", "yes", "--cluster-port", testenv.FreePort(t), "--bind", "127.0.0.1")
	source := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		key := make([]byte, source.IntN(9))
		for i := range key {
			key[i] = "{{}}ab\x00\xff"[source.IntN(8)]
		}
		if want := server.Must("CLUSTER", "KEYSLOT", string(key)).Text; strconv.Itoa(Of(key)) != want {
			t.Fatalf("%q is in slot %s, not %d", key, want, Of(key))
		}
	}
}
