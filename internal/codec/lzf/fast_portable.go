//go:build !amd64 || purego

package lzf

// Without assembly, the plain loops take every token.

func decodeFast(_, _ []byte, _ int) (read, written int) { return 0, 0 }
func measureFast(_ []byte, _ int) (read, written int)   { return 0, 0 }
