package lzf_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/codec/lzf"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func documents(count int) (text []byte) {
	source := rand.New(rand.NewPCG(1, 1))
	states := []string{"paid", "shipped", "returned", "in the basket"}
	for range count {
		text = fmt.Appendf(text, `{"id":%d,"state":"%s","ref":"%x"},`, source.IntN(1e7), states[source.IntN(len(states))], source.Uint32())
	}
	return text
}

func compress(plain []byte) []byte {
	compressed, _ := new(lzf.Compressor).Append(nil, plain, math.MaxInt32)
	return compressed
}

func TestBothPathsStayInBoundsAndAgree(t *testing.T) {
	plain := append(documents(20), strings.Repeat("a", 600)+strings.Repeat("abc", 99)+strings.Repeat("0123456789abcdefg", 40)...)
	whole := compress(plain)
	buf := testenv.BeforeGuard(t, make([]byte, len(plain)+296))
	for cut := range len(whole) + 1 {
		src := testenv.BeforeGuard(t, whole[:cut])
		fast, fastOK := lzf.Decompress(buf, src, len(plain))
		portable, portableOK := lzf.DecompressPortable(nil, src, len(plain))
		want := cut == len(whole)
		if fastOK != want || portableOK != want || lzf.Valid(src, len(plain)) != want || want && (!bytes.Equal(fast, plain) || !bytes.Equal(portable, plain)) {
			t.Fatalf("%d of %d bytes: fast says %t, portable %t", cut, len(whole), fastOK, portableOK)
		}
	}
}

func TestOutputDoesNotDependOnEarlierInput(t *testing.T) {
	var used lzf.Compressor
	used.Append(nil, documents(50), math.MaxInt32)
	if got, _ := used.Append(nil, documents(9), math.MaxInt32); !bytes.Equal(got, compress(documents(9))) {
		t.Fatal("a used Compressor gives other bytes than a new one")
	}
}

func BenchmarkLZF(b *testing.B) {
	plain := documents(20_000) // too long for the branch predictor to learn
	compressed, buf := compress(plain), make([]byte, 2*len(plain))
	var compressor lzf.Compressor
	for name, work := range map[string]func(){
		"compress":            func() { compressor.Append(buf[:0], plain, len(plain)) },
		"decompress/fast":     func() { lzf.Decompress(buf, compressed, len(plain)) },
		"decompress/portable": func() { lzf.DecompressPortable(buf, compressed, len(plain)) },
		"validate/fast":       func() { lzf.Valid(compressed, len(plain)) },
		"validate/portable":   func() { lzf.ValidPortable(compressed, len(plain)) },
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(plain)))
			for b.Loop() {
				work()
			}
		})
	}
}
