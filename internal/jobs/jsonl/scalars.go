package jsonl

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// literal appends the content of a JSON string, or a number as it is written.
func literal(dst []byte, v jsontext.Value) ([]byte, error) {
	switch v.Kind() {
	case '"':
		return jsontext.AppendUnquote(dst, v)
	case '0':
		return append(dst, v...), nil
	}
	return nil, fmt.Errorf("found %s where a string or a number should be; to store JSON, put it in a string (jq's tojson)", describe(v.Kind()))
}

func describe(kind jsontext.Kind) string {
	switch kind {
	case '{':
		return "an object"
	case '[':
		return "an array"
	case '"':
		return "a string"
	case '0':
		return "a number"
	}
	return kind.String()
}

// decodeBytes returns, in buf, the bytes that v stands for.
func decodeBytes(buf []byte, v jsontext.Value) ([]byte, error) {
	s, err := literal(buf[:0], v)
	if err != nil {
		return nil, err
	}
	return escape.Decode(s)
}

// A scalar is bytes given as a string or a number.
type scalar []byte

func (s *scalar) UnmarshalJSON(v []byte) (err error) {
	*s, err = decodeBytes([]byte{}, v)
	return err
}

// parseInteger also takes a string of digits, and the exponent form that jq
// gives large numbers.
func parseInteger(v jsontext.Value) (int64, error) {
	digits, err := literal(nil, v)
	if err != nil {
		return 0, fmt.Errorf("found %s where a whole number should be", describe(v.Kind()))
	}
	if n, err := strconv.ParseInt(string(digits), 10, 64); err == nil {
		return n, nil
	}
	f, err := strconv.ParseFloat(string(digits), 64)
	if err != nil || v.Kind() != '0' || f != math.Trunc(f) || math.Abs(f) > 1<<53 {
		return 0, fmt.Errorf("%.40q is not a whole number of 64 bits", digits)
	}
	return int64(f), nil
}

// parseExpiry refuses -1, which is how servers answer for no expiry, but as a
// time would delete the data.
func parseExpiry(v jsontext.Value) (int64, error) {
	ms, err := parseInteger(v)
	if err == nil && ms == -1 {
		return 0, errors.New("-1 is ambiguous; leave the member out, or make it null, for what never expires")
	}
	return ms, err
}

type expiry int64

func (ms *expiry) UnmarshalJSON(v []byte) error {
	parsed, err := parseExpiry(v)
	*ms = expiry(parsed)
	return err
}

func parseUnsigned(v jsontext.Value, most uint64) (uint64, error) {
	digits, _ := literal(nil, v)
	n, err := strconv.ParseUint(string(digits), 10, 64)
	if err != nil {
		signed, err := parseInteger(v)
		if err != nil {
			return 0, err
		}
		n = uint64(signed)
		if signed < 0 {
			return 0, fmt.Errorf("%d is negative", signed)
		}
	}
	if n > most {
		return 0, fmt.Errorf("%d is more than %d", n, most)
	}
	return n, nil
}

type integer int64

func (n *integer) UnmarshalJSON(v []byte) error {
	parsed, err := parseInteger(v)
	*n = integer(parsed)
	return err
}

type unsigned uint64

func (n *unsigned) UnmarshalJSON(v []byte) error {
	parsed, err := parseUnsigned(v, math.MaxUint64)
	*n = unsigned(parsed)
	return err
}

func parseScore(v jsontext.Value) (float64, error) {
	var buf [32]byte
	digits, err := literal(buf[:0], v)
	if err != nil {
		return 0, fmt.Errorf("found %s where a score should be", describe(v.Kind()))
	}
	f, used := score.Parse(digits)
	switch {
	case used == 0 || used < len(digits):
		return 0, fmt.Errorf(`the score %.40q is not a number, "inf" or "-inf"`, string(digits))
	case math.IsInf(f, 0) && digits[len(digits)-1] <= '9':
		return 0, fmt.Errorf(`the score %.40s is too large; write "inf" for infinity`, string(digits))
	}
	return f, nil
}

type streamID format.StreamID

func (id *streamID) UnmarshalJSON(v []byte) error {
	digits, err := literal(nil, v)
	if err != nil {
		return errors.New(`a stream id is a string such as "1700000000000-0"`)
	}
	parsed, err := format.ParseStreamID(string(digits))
	*id = streamID(parsed)
	return err
}
