//go:build !amd64 || purego

package escape

func escapePrintable(dst, src []byte) (read, written int) { return escapePrintablePortable(dst, src) }
