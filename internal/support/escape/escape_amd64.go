//go:build !purego

package escape

import (
	"golang.org/x/sys/cpu"

	"github.com/rdbzl/rdbzl/internal/support/words"
)

// spreads has a shuffle for each set of the eight bytes that need a backslash.
// Index 8 of the shuffled register holds the backslash. It is nil on a processor
// from before 2008, where escapeBlocks takes nothing.
var spreads = func() *[256][16]byte {
	if !cpu.X86.HasSSSE3 || !cpu.X86.HasPOPCNT {
		return nil
	}
	table := new([256][16]byte)
	for mask := range table {
		shuffle := table[mask][:0]
		for i := range byte(8) {
			if mask>>i&1 == 1 {
				shuffle = append(shuffle, 8)
			}
			shuffle = append(shuffle, i)
		}
	}
	return table
}()

func escapePrintable(dst, src []byte) (read, written int) {
	if words.Wide {
		return escapeWide(dst, src)
	}
	return escapeBlocks(dst, src, spreads)
}

// escapeWide takes 32 bytes at a time, and reads nothing past src.
//
//go:noescape
func escapeWide(dst, src []byte) (read, written int)

// escapeBlocks takes 16 bytes at a time. It reads past the end of src only
// within the same page of memory, and ignores what it finds there.
//
//go:noescape
func escapeBlocks(dst, src []byte, spreads *[256][16]byte) (read, written int)
