//go:build (amd64 || arm64) && !purego

package crc64

// The assembly keeps a block of remainders and folds each further block into
// it by carry-less multiplication. What is left is a block with the same
// checksum as all the data, which needs no reduction constants: it is folded
// to 16 bytes, and those go through the tables.
const (
	laneSize    = 16
	narrowBlock = 4 * laneSize
)

var (
	overLane   = foldFactors(laneSize)
	overNarrow = foldFactors(narrowBlock)
)

// foldFactors returns what the two halves of a lane are multiplied by to move
// them distance bytes on. A reflected product comes out one bit low, hence -1.
func foldFactors(distance int) [2]uint64 {
	const one = 1 << 63
	return [2]uint64{timesX(one, 8*distance+64-1), timesX(one, 8*distance-1)}
}

func updateNarrow(crc uint64, data []byte) uint64 {
	if hasNarrow && len(data) >= narrowBlock {
		var lane [laneSize]byte
		whole := len(data) &^ (narrowBlock - 1)
		foldNarrow(&lane, crc, data[:whole], &overNarrow, &overLane)
		crc, data = UpdatePortable(0, lane[:]), data[whole:]
	}
	return UpdatePortable(crc, data)
}

//go:noescape
func foldNarrow(out *[laneSize]byte, crc uint64, data []byte, overBlock, overLane *[2]uint64)
