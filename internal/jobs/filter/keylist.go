package filter

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// ReadKeyList reads one key from each line that is not empty, for Filter.Key.
// Spaces belong to the key, and "base64:" starts one in Base64. The result is
// never nil, so that an empty list keeps no key.
func ReadKeyList(r io.Reader) ([]string, error) {
	data, err := io.ReadAll(r)
	if err == nil {
		data, err = asUTF8(data)
	}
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

// asUTF8 follows a byte-order mark, which editors and shells on Windows write.
func asUTF8(data []byte) ([]byte, error) {
	var order binary.ByteOrder
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe")):
		order = binary.LittleEndian
	case bytes.HasPrefix(data, []byte("\xfe\xff")):
		order = binary.BigEndian
	default:
		return bytes.TrimPrefix(data, []byte("\xef\xbb\xbf")), nil
	}
	if len(data)%2 != 0 {
		return nil, errors.New("the list starts as UTF-16, but ends in the middle of a character")
	}
	units := make([]uint16, len(data)/2-1)
	for i := range units {
		units[i] = order.Uint16(data[2+2*i:])
	}
	return []byte(string(utf16.Decode(units))), nil
}
