package crc64_test

import (
	"testing"

	"github.com/rdbzl/rdbzl/internal/codec/crc64"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestCheckValue(t *testing.T) {
	if got := crc64.Update(0, []byte("123456789")); got != 0xE9C6D914C4B8D9CA {
		t.Fatalf("got %x", got)
	}
}

func TestBothPathsMatchTheStandardLibrary(t *testing.T) {
	all := testenv.BeforeGuard(t, rdbbytes.Noise(0, 3000))
	for start := range all {
		before, data := rdbbytes.Checksum(all[:start]), all[start:]
		if fast, portable, want := crc64.Update(before, data), crc64.UpdatePortable(before, data), rdbbytes.Checksum(all); fast != want || portable != want {
			t.Fatalf("%d bytes: fast %x, portable %x, want %x", len(data), fast, portable, want)
		}
	}
}

func TestRewindUndoesUpdate(t *testing.T) {
	data := rdbbytes.Noise(0, 3000)
	if got, want := crc64.Rewind(rdbbytes.Checksum(data), data[100:]), rdbbytes.Checksum(data[:100]); got != want {
		t.Fatalf("got %x, want %x", got, want)
	}
}

func BenchmarkUpdate(b *testing.B) {
	data := rdbbytes.Noise(0, 256<<10)
	for name, update := range map[string]func(uint64, []byte) uint64{"fast": crc64.Update, "portable": crc64.UpdatePortable} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			for b.Loop() {
				update(0, data)
			}
		})
	}
}
