package container

import (
	"bufio"
	"bytes"
	"io"
	"regexp"
	"strconv"
)

// markSize is the size of the random text around a diskless transfer.
const markSize = 40

// IsMark reports whether data is the text that ends a diskless transfer.
// redis-cli --rdb - leaves it behind the snapshot.
func IsMark(data []byte) bool {
	return len(data) == markSize && len(bytes.Trim(data, "0123456789abcdef")) == 0
}

const framingName = "replication framing"

// preamble is what a primary sends before a snapshot: its reply, keep-alives,
// and then the snapshot's size or a mark that follows it again.
var preamble = regexp.MustCompile(`^(?:\n|\+[A-Z]+[ 0-9a-f]*\r\n)*\$(?:EOF:([[:alnum:]]{40})|([0-9]{1,18}))\r\n`)

// openReplication returns the framed snapshot, or nil if in has no framing.
func openReplication(in *bufio.Reader) (io.Reader, error) {
	if first, _ := in.Peek(1); len(first) == 0 || !bytes.ContainsAny(first, "$+\n") {
		return nil, nil
	}
	start, _ := in.Peek(in.Size())
	match := preamble.FindSubmatch(start)
	if match == nil {
		return nil, nil
	}
	var framed io.Reader = &markedReader{in: in, mark: bytes.Clone(match[1])}
	if size, err := strconv.ParseInt(string(match[2]), 10, 64); err == nil {
		framed = &sizedReader{io.LimitedReader{R: in, N: size}}
	}
	_, err := in.Discard(len(match[0]))
	return framed, err
}

type sizedReader struct{ io.LimitedReader }

func (r *sizedReader) Read(p []byte) (int, error) {
	n, err := r.LimitedReader.Read(p)
	if r.N > 0 {
		err = cutShort(err, framingName)
	}
	return n, err
}

// A markedReader reads up to a mark.
type markedReader struct {
	in   *bufio.Reader
	mark []byte
	// clear counts the buffered bytes that are known to come before the mark.
	clear int
	done  bool
}

func (r *markedReader) Read(p []byte) (int, error) {
	if r.done {
		return 0, io.EOF
	}
	if r.clear == 0 {
		if rest, err := r.in.Peek(markSize); err != nil {
			// With no mark to come, what is left is the snapshot's, for salvage.
			r.clear = len(rest)
			if r.clear == 0 {
				return 0, cutShort(err, framingName)
			}
		} else {
			r.findMark()
		}
		if r.done {
			return 0, io.EOF
		}
	}
	n, err := r.in.Read(p[:min(len(p), r.clear)])
	r.clear -= n
	return n, err
}

func (r *markedReader) findMark() {
	buffered, _ := r.in.Peek(r.in.Buffered())
	r.clear = bytes.Index(buffered, r.mark)
	switch r.clear {
	case -1:
		r.clear = len(buffered) - markSize + 1
	case 0:
		_, _ = r.in.Discard(markSize) // it was just peeked
		r.done = true
	}
}
