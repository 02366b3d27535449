//go:build !amd64 || purego

package lzf

func decodeFast(dst, src []byte, size int) (read, written int) {
	return decodePortably(dst, src, size)
}

func measureFast(src []byte, size int) (read, written int) { return measurePortably(src, size) }
