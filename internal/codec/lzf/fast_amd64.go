//go:build !purego

package lzf

import "github.com/rdbzl/rdbzl/internal/support/words"

// The assembly takes tokens for as long as it can read a whole wide copy past
// each one, and stops before a match that reaches behind the output. The plain
// loops take what is left and give the verdict. That includes a last token
// that overran the input or the output, which the two counts then show.

// worthABlock is the least input that takeBlocks is faster on.
const worthABlock = 32

func decodeFast(dst, src []byte, size int) (read, written int) {
	limit := min(len(src), cap(src)-wideCopy)
	if words.Wide && limit >= worthABlock {
		return takeBlocks(dst, src, limit, size)
	}
	return decodeTokens(dst, src, limit, size)
}

func measureFast(src []byte, size int) (read, written int) {
	const longestToken = 3
	limit := min(len(src), cap(src)-longestToken)
	if words.Wide && limit >= worthABlock {
		return takeBlocks(nil, src, limit, size)
	}
	return measureTokens(src, limit, size)
}

//go:noescape
func decodeTokens(dst, src []byte, readLimit, size int) (read, written int)

//go:noescape
func measureTokens(src []byte, readLimit, size int) (read, written int)

// takeBlocks decodes, or only measures if dst is nil. If it meets a fault, it
// returns 0 and 0.
//
//go:noescape
func takeBlocks(dst, src []byte, readLimit, size int) (read, written int)
