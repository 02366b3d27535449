// Package blobtext reads the blobs and values that people paste, and shows listpacks.
package blobtext

import (
	"bytes"
	"encoding/hex"
	"io"
	"regexp"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

var (
	decoration = regexp.MustCompile(`0[xX]|\\x|[\s\p{Zs},:"'\[\]]`)
	notHex     = regexp.MustCompile(`[^[:xdigit:]]`)
	notText    = regexp.MustCompile(`[\x00-\x08\x0e-\x1f\x{FFFD}]`)
)

func readText(r io.Reader) ([]byte, error) {
	decoded, err := escape.ToUTF8(r)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(decoded)
}

// Blob returns the bytes that data spells in hex, or data itself if it is no
// text. A blob is never text: its header holds zero bytes, and it ends in 0xFF.
func Blob(data []byte) ([]byte, error) {
	spelled, err := readText(bytes.NewReader(data))
	if err != nil || notText.Match(spelled) || bytes.HasSuffix(data, []byte{0xFF}) {
		return data, nil //nolint:nilerr // what is no text is the blob itself
	}
	digits := decoration.ReplaceAll(spelled, nil)
	if stray := notHex.Find(digits); stray != nil {
		return nil, rdberr.New(format.ErrInvalid, "the input is text, but %q is no hex digit", stray)
	}
	if len(digits)%2 != 0 {
		return nil, rdberr.New(format.ErrInvalid, "the input has an odd number of hex digits, %d", len(digits))
	}
	return hex.AppendDecode(nil, digits)
}

// Lines returns the lines of a text, without their ends. Blanks are kept. It
// refuses what could be meant in two ways: another code page, or a lone
// carriage return.
func Lines(r io.Reader) (lines []string, err error) {
	data, err := readText(r)
	for line := range bytes.Lines(data) {
		line = bytes.TrimSuffix(bytes.TrimSuffix(line, []byte("\n")), []byte("\r"))
		if !utf8.Valid(line) || bytes.ContainsRune(line, '\r') {
			return nil, rdberr.New(format.ErrInvalid, "line %d is no UTF-8, or holds a carriage return; write such a value as base64: and Base64", len(lines)+1)
		}
		lines = append(lines, string(line))
	}
	return lines, err
}
