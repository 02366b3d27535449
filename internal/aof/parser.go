package aof

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A parser reads the items of one file of commands:
//
//	*2\r\n$3\r\nDEL\r\n$1\r\nk\r\n    a command: a count, then each argument after its length
//	#TS:1700000000\r\n                a timestamp; other lines with # are ignored
type parser struct {
	in        io.Reader
	inErr     error
	maxString int64

	// buf[pos:] is not yet parsed, and buf[0] is at offset base of the file.
	buf  []byte
	pos  int
	base int64

	// args is the last command, lent until the next call. After an annotation it
	// is empty, and seconds is its time, or 0.
	args    [][]byte
	seconds int64
}

const (
	firstBuffer, fullBuffer = 4 << 10, 256 << 10
	// longestAnnotation is where a server stops reading such a line.
	longestAnnotation = 1023
)

// errIncomplete says that the buffer ends within an item.
var errIncomplete = errors.New("incomplete item")

// offset returns where the next item starts, or the one that failed.
func (p *parser) offset() int64 { return p.base + int64(p.pos) }

// next reads one item. It returns io.EOF at the end of the input, and
// errIncomplete if that comes within a command.
func (p *parser) next() error {
	for {
		err := p.parse()
		switch {
		case !errors.Is(err, errIncomplete):
			return err
		case p.inErr == nil:
			p.refill()
		case p.inErr != io.EOF:
			return p.inErr
		case p.pos == len(p.buf) || p.buf[p.pos] == '#':
			return io.EOF
		default:
			return errIncomplete
		}
	}
}

// refill fills the buffer, which grows only when bytes that came have filled it.
func (p *parser) refill() {
	rest := p.buf[p.pos:]
	if size := max(firstBuffer, min(2*cap(p.buf), fullBuffer), len(rest)+min(len(rest), math.MaxInt-len(rest))); size > cap(p.buf) || size < cap(p.buf)/4 {
		p.buf = make([]byte, 0, size)
	}
	p.buf, p.base, p.pos = append(p.buf[:0], rest...), p.offset(), 0
	for len(p.buf) < cap(p.buf) && p.inErr == nil {
		var n int
		n, p.inErr = p.in.Read(p.buf[len(p.buf):cap(p.buf)])
		p.buf = p.buf[:len(p.buf)+n]
	}
}

func (p *parser) parse() error {
	p.args = p.args[:0]
	if p.pos < len(p.buf) && p.buf[p.pos] == '#' {
		return p.parseAnnotation()
	}
	count, at, err := p.number(p.pos, '*', "the start of a command")
	if err == nil && (count == 0 || count > math.MaxInt32) {
		return p.corrupt(p.pos, "the command claims %d arguments", count)
	}
	for ; err == nil && count > 0; count-- {
		var size int64
		start := at
		size, at, err = p.number(at, '$', "the length of an argument")
		switch {
		case err != nil:
		case size > p.maxString:
			err = rdberr.At(format.ErrLimit, p.base+int64(start), "an argument claims %d bytes, more than the limit MaxString of %d", size, p.maxString)
		case size+2 > int64(len(p.buf)-at):
			err = errIncomplete
		case p.buf[at+int(size)] != '\r' || p.buf[at+int(size)+1] != '\n':
			err = p.unexpected(at+int(size), "the line end after an argument")
		default:
			p.args, at = append(p.args, slices.Clip(p.buf[at:at+int(size)])), at+int(size)+2
		}
	}
	if err == nil {
		p.pos = at
	}
	return err
}

// number reads a line such as "$5", and returns the position after it.
func (p *parser) number(start int, mark byte, what string) (n int64, next int, err error) {
	const mostDigits = 18
	buf, at := p.buf, start+1
	if start < len(buf) && buf[start] != mark {
		return 0, 0, p.unexpected(start, what)
	}
	for ; at < len(buf) && buf[at]-'0' <= 9 && at-start <= mostDigits; at++ {
		n = 10*n + int64(buf[at]-'0')
	}
	switch {
	case at+1 < len(buf) && buf[at] == '\r' && buf[at+1] == '\n' && at > start+1:
		return n, at + 2, nil
	case at >= len(buf), at+1 == len(buf) && buf[at] == '\r':
		return 0, 0, errIncomplete
	}
	return 0, 0, p.unexpected(start, what)
}

func (p *parser) parseAnnotation() error {
	rest := p.buf[p.pos:]
	end := bytes.IndexByte(rest[:min(len(rest), longestAnnotation)], '\n')
	if end < 0 && len(rest) < longestAnnotation {
		return errIncomplete
	}
	// Zeros that start within the line would otherwise hide the commands under them.
	if end < 0 || bytes.IndexByte(rest[:end], 0) >= 0 {
		return p.unexpected(p.pos, "a timestamp")
	}
	const year10000 = 253402300800
	digits, isTime := bytes.CutPrefix(bytes.TrimSuffix(rest[:end], []byte("\r")), []byte("#TS:"))
	seconds, err := strconv.ParseInt(string(digits), 10, 64)
	if !isTime || err != nil || seconds < 0 || seconds >= year10000 {
		seconds = 0
	}
	p.seconds, p.pos = seconds, p.pos+end+1
	return nil
}

func (p *parser) corrupt(at int, reason string, args ...any) error {
	return rdberr.At(format.ErrCorrupt, p.base+int64(at), reason, args...)
}

func (p *parser) unexpected(at int, what string) error {
	const shown = 16
	found := p.buf[at:min(at+shown, len(p.buf))]
	if found[0] == 0 {
		return p.corrupt(at, "there are zero bytes, as after a crash, in place of %s", what)
	}
	return p.corrupt(at, "there is %q in place of %s", found, what)
}
