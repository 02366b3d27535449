package escape

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// ToUTF8 takes off a byte-order mark and decodes UTF-16. The texts read here
// start with an ASCII character, so a zero byte tells UTF-16 even without a mark.
func ToUTF8(r io.Reader) (io.Reader, error) {
	in := bufio.NewReader(r)
	start, _ := in.Peek(8) // a failure comes again on the next read
	var order binary.ByteOrder
	mark := 0
	switch has := func(prefix string) bool { return bytes.HasPrefix(start, []byte(prefix)) }; {
	case has("\xff\xfe\x00\x00"), has("\x00\x00\xfe\xff"):
		return nil, rdberr.New(format.ErrUnsupported, "line 1: the text is UTF-32; save it as UTF-8")
	case has("REDIS00"), has("VALKEY0"):
		return nil, rdberr.New(format.ErrUnsupported, "line 1: this is a snapshot, not text")
	case has("\xef\xbb\xbf"):
		mark = 3
	case has("\xff\xfe"):
		order, mark = binary.LittleEndian, 2
	case has("\xfe\xff"):
		order, mark = binary.BigEndian, 2
	case len(start) >= 2 && start[0] != 0 && start[1] == 0:
		order = binary.LittleEndian
	case len(start) >= 2 && start[0] == 0 && start[1] != 0:
		order = binary.BigEndian
	}
	if _, err := in.Discard(mark); err != nil || order == nil {
		return in, err
	}
	return &utf16Reader{in: in, order: order}, nil
}

// A utf16Reader fails on a broken character, where the usual decoders put
// U+FFFD in its place and so change the data.
type utf16Reader struct {
	in      *bufio.Reader
	order   binary.ByteOrder
	decoded bytes.Buffer
	unit    [2]byte
	err     error
}

func (r *utf16Reader) Read(p []byte) (int, error) {
	for r.decoded.Len() < len(p) && r.err == nil {
		c := r.next()
		if r.err == nil && utf16.IsSurrogate(c) {
			c = utf16.DecodeRune(c, r.next())
			if c == utf8.RuneError && (r.err == nil || r.err == io.EOF) {
				r.err = io.ErrUnexpectedEOF
			}
		}
		if r.err == nil {
			r.decoded.WriteRune(c)
		}
	}
	switch {
	case r.decoded.Len() > 0:
		return r.decoded.Read(p)
	case r.err == io.ErrUnexpectedEOF:
		return 0, rdberr.New(format.ErrCorrupt, "the UTF-16 text holds half a character")
	}
	return 0, r.err
}

func (r *utf16Reader) next() rune {
	_, r.err = io.ReadFull(r.in, r.unit[:])
	return rune(r.order.Uint16(r.unit[:]))
}
