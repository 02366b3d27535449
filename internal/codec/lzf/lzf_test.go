package lzf_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/codec/lzf"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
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

// randomTokens returns tokens of every kind, and where each match ends in them.
func randomTokens(source *rand.Rand, count int) (src, plain []byte, matchEnds []int) {
	for shortest := source.IntN(4) == 0; count > 0; count-- {
		if len(plain) == 0 || !shortest && source.IntN(2) == 0 {
			literals := rdbbytes.Noise(byte(source.Uint64()), 1+source.IntN(32))
			src, plain = append(append(src, byte(len(literals)-1)), literals...), append(plain, literals...)
			continue
		}
		back, length := source.IntN(min(len(plain), 1<<source.IntN(14))), 1+source.IntN(min(262, 2<<source.IntN(9)))
		if shortest {
			length = 1
		}
		src = append(src, byte(min(length, 7)<<5|back>>8))
		if length >= 7 {
			src = append(src, byte(length-7))
		}
		src = append(src, byte(back))
		matchEnds = append(matchEnds, len(src))
		for range length + 2 {
			plain = append(plain, plain[len(plain)-1-back])
		}
	}
	return src, plain, matchEnds
}

func TestEachKindOfAssemblyAgreesOnRandomTokens(t *testing.T) {
	testenv.WithEachWidth(t, func(t *testing.T) {
		source := rand.New(rand.NewPCG(2, 2))
		in, out := testenv.BeforeGuard(t, make([]byte, 1<<16)), testenv.BeforeGuard(t, make([]byte, 1<<19))
		for range 1000 {
			tokens, plain, matchEnds := randomTokens(source, 1+source.IntN(1<<source.IntN(12)))
			src := in[len(in)-len(tokens)-source.IntN(40):][:len(tokens)]
			copy(src, tokens)
			got, ok := lzf.Decompress(out[len(out)-len(plain)-296:], src, len(plain))
			if !ok || !bytes.Equal(got, plain) || !lzf.Valid(src, len(plain)) {
				t.Fatalf("%d bytes of tokens give other bytes, or are refused", len(src))
			}
			got, ok = lzf.DecompressPortable(out[len(out)-len(plain)-296:], src, len(plain))
			if !ok || !bytes.Equal(got, plain) || !lzf.ValidPortable(src, len(plain)) {
				t.Fatalf("the portable loops misread %d bytes of tokens", len(src))
			}
			size := len(plain)
			if len(matchEnds) == 0 || source.IntN(3) == 0 {
				size = source.IntN(size)
			} else {
				src[matchEnds[source.IntN(min(len(matchEnds), 9))]-1] += byte(1 << source.IntN(8))
			}
			want, valid := lzf.DecompressPortable(nil, src, size)
			got, ok = lzf.Decompress(out[len(out)-size-296:], src, size)
			if ok != valid || lzf.Valid(src, size) != valid || valid && !bytes.Equal(got, want) {
				t.Fatalf("damaged tokens are valid: %t; the assembly says %t", valid, ok)
			}
		}
	})
}

func TestAMatchMayReachTheFirstByteAndNoFurther(t *testing.T) {
	testenv.WithEachWidth(t, func(t *testing.T) {
		for before := 1; before < 8192; before += 1 + before/100 {
			for _, distance := range []int{before, before + 1} {
				src := []byte(strings.Repeat("\x00a", before) + string([]byte{byte(0x20 | (distance-1)>>8), byte(distance - 1)}) + strings.Repeat("\x00z", 40))
				if _, ok := lzf.Decompress(nil, src, before+43); ok != (distance == before) || lzf.Valid(src, before+43) != ok {
					t.Fatalf("a distance of %d after %d bytes is valid: %t", distance, before, ok)
				}
			}
		}
	})
}

func TestTokens(t *testing.T) {
	const invalid = "invalid"
	far := "\x00b\x00a" + strings.Repeat("\xe0\xff\x00", 31) + "\x80\x00" // 8192 bytes
	padding := strings.Repeat("\x00z", 20)                                // brings a token within reach of the fast loops
	for _, c := range []struct{ tokens, want string }{
		{"\x02abc", "abc"},
		{"\x1f" + strings.Repeat("ab", 16), strings.Repeat("ab", 16)},
		{"\x02abc\x20\x02", "abcabc"},
		{"\x02abc\x40\x02", "abcabca"},
		{"\x00a\xc0\x00", "aaaaaaaaa"},
		{"\x01ab\xe0\xff\x01", strings.Repeat("ab", 133)},
		{"\x100123456789abcdefg\xe0\x08\x10", "0123456789abcdefg0123456789abcdefg"},
		{far + "\x3f\xff", "b" + strings.Repeat("a", 8191) + "baa"},
		{"\x02abc\x20\x03", invalid},
		{"\x20\x00", invalid},
	} {
		src, want := []byte(c.tokens+padding), c.want+strings.Repeat("z", 20)
		sizes := []int{len(want) - 1, len(want), len(want) + 1, 0, 23, 26}
		for name, path := range paths {
			for _, size := range sizes {
				got, ok := path.decompress(nil, src, size)
				if ok != (c.want != invalid && size == len(want)) || path.valid(src, size) != ok || ok && string(got) != want {
					t.Errorf("%s: %.20q as %d bytes gives %.40q, %t", name, c.tokens, size, got, ok)
				}
			}
		}
	}
}

var paths = map[string]struct {
	decompress func(buf, src []byte, size int) ([]byte, bool)
	valid      func(src []byte, size int) bool
}{"fast": {lzf.Decompress, lzf.Valid}, "portable": {lzf.DecompressPortable, lzf.ValidPortable}}

func TestCompressionRoundTripsWithinItsLimit(t *testing.T) {
	var compressor lzf.Compressor
	block := rdbbytes.Noise(1, 40)
	inputs := [][]byte{nil, documents(300), rdbbytes.Noise(0, 5000), make([]byte, 1000)}
	for _, distance := range []int{8191, 8192, 8193} {
		inputs = append(inputs, slices.Concat(block, make([]byte, distance-len(block)), block))
	}
	for size := range 80 {
		inputs = append(inputs, slices.Concat(rdbbytes.Noise(2, size), block[:size/2], block[:size/2]))
	}
	for _, plain := range inputs {
		whole := compress(testenv.BeforeGuard(t, plain))
		for name, path := range paths {
			if back, ok := path.decompress(nil, whole, len(plain)); !ok || !bytes.Equal(back, plain) {
				t.Fatalf("%s: %d bytes do not come back", name, len(plain))
			}
		}
		if got, ok := compressor.Append([]byte("x"), plain, len(whole)); !ok || string(got) != "x"+string(whole) {
			t.Fatalf("%d bytes do not fit their own size", len(plain))
		}
		if got, ok := compressor.Append([]byte("x"), plain, len(whole)-1); ok || string(got) != "x" {
			t.Fatalf("%d bytes give %d, over the limit", len(plain), len(got))
		}
	}
	if plain := documents(300); len(compress(plain)) > len(plain)/2 {
		t.Errorf("%d bytes of JSON give %d", len(plain), len(compress(plain)))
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
	run := func(b *testing.B, name string, work func()) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(plain)))
			for b.Loop() {
				work()
			}
		})
	}
	run(b, "compress", func() { compressor.Append(buf[:0], plain, len(plain)) })
	run(b, "portable/decompress", func() { lzf.DecompressPortable(buf, compressed, len(plain)) })
	run(b, "portable/validate", func() { lzf.ValidPortable(compressed, len(plain)) })
	testenv.WithEachWidth(b, func(b *testing.B) {
		run(b, "decompress", func() { lzf.Decompress(buf, compressed, len(plain)) })
		run(b, "validate", func() { lzf.Valid(compressed, len(plain)) })
	})
}
