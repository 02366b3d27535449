//go:build !purego

package lzf

// The assembly takes tokens for as long as it can read a whole wide copy past
// each one, and stops before a match that reaches behind the output. The plain
// loops take what is left and give the verdict. That includes a last token
// that overran the input or the output, which the two counts then show.

func decodeFast(dst, src []byte, size int) (read, written int) {
	return decodeTokens(dst, src, min(len(src), cap(src)-wideCopy), size)
}

func measureFast(src []byte, size int) (read, written int) {
	const longestToken = 3
	return measureTokens(src, min(len(src), cap(src)-longestToken), size)
}

//go:noescape
func decodeTokens(dst, src []byte, readLimit, size int) (read, written int)

//go:noescape
func measureTokens(src []byte, readLimit, size int) (read, written int)
