//go:build !amd64 || purego

package text

func escapePrintable(dst, src []byte) (read, written int) { return escapePrintablePortable(dst, src) }
