//go:build unix

package testenv

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// BeforeGuard returns a copy of data that ends where unreadable memory starts,
// so that assembly that reads too far crashes the test.
func BeforeGuard(tb testing.TB, data []byte) []byte {
	tb.Helper()
	page := os.Getpagesize()
	end := (len(data)/page + 1) * page
	memory, err := unix.Mmap(-1, 0, end+page, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	Check(tb, err)
	tb.Cleanup(func() { Check(tb, unix.Munmap(memory)) })
	Check(tb, unix.Mprotect(memory[end:], unix.PROT_NONE))
	return append(memory[end-len(data):end-len(data):end], data...)
}
