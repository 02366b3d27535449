package filter

import (
	"bytes"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// ReadKeyList reads one key from each line that is not empty, for Filter.Key.
// Spaces belong to the key, and "base64:" starts one in Base64. The result is
// never nil, so that an empty list keeps no key.
func ReadKeyList(r io.Reader) ([]string, error) {
	text, err := escape.ToUTF8(r)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(text)
	if err != nil {
		return nil, err
	}
	lineEnd := []byte("\n")
	if !bytes.Contains(data, lineEnd) {
		lineEnd = []byte("\r")
	}
	keys, number := []string{}, 0
	for line := range bytes.SplitSeq(data, lineEnd) {
		number++
		line = bytes.TrimRight(line, "\r")
		if len(line) == 0 {
			continue
		}
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return nil, fmt.Errorf("line %d is not UTF-8 text; save the list as UTF-8 with one key on each line, and write a binary key as base64: and its Base64", number)
		}
		key, err := escape.Decode(line)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
		keys = append(keys, string(key))
	}
	return keys, nil
}
