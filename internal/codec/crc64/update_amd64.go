//go:build !purego

package crc64

import "golang.org/x/sys/cpu"

const (
	wideBlock     = 16 * laneSize
	wideThreshold = 4 * wideBlock
)

var (
	hasNarrow = cpu.X86.HasPCLMULQDQ
	hasWide   = hasNarrow && cpu.X86.HasAVX512F && cpu.X86.HasAVX512VPCLMULQDQ

	overWide = foldFactors(wideBlock)
)

// Update returns the checksum of data, continuing from crc. Start with 0.
func Update(crc uint64, data []byte) uint64 {
	if hasWide && len(data) >= wideThreshold {
		var block [wideBlock]byte
		whole := len(data) &^ (wideBlock - 1)
		foldWide(&block, crc, data[:whole], &overWide)
		crc, data = updateNarrow(0, block[:]), data[whole:]
	}
	return updateNarrow(crc, data)
}

//go:noescape
func foldWide(out *[wideBlock]byte, crc uint64, data []byte, overBlock *[2]uint64)
