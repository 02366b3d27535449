package container

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// manyLineFeeds is how many in a row must follow a carriage return to rule out chance.
const manyLineFeeds = 4

// A layer is the input, or the content of a wrapper. It keeps what may explain
// a later fault, since a pipe cannot be read again.
type layer struct {
	in     io.Reader
	source *stickyReader

	// reading guards in, its error, and ahead: the bytes that sample has read before their turn.
	reading sync.Mutex
	ahead   []byte
	inErr   error

	// mutex guards the rest: one worker may fail while another reads.
	mutex       sync.Mutex
	head        []byte
	headIsWhole bool
	lineEnds    lineEnds
}

func newLayer(in io.Reader) *layer {
	l := &layer{in: in}
	l.source = &stickyReader{Reader: l}
	return l
}

func (l *layer) Read(p []byte) (int, error) {
	l.reading.Lock()
	defer l.reading.Unlock()
	if len(l.ahead) == 0 {
		return l.readInput(p)
	}
	n := copy(p, l.ahead)
	l.ahead = l.ahead[n:]
	return n, nil
}

// readInput needs l.reading.
func (l *layer) readInput(p []byte) (n int, err error) {
	if l.inErr != nil {
		return 0, l.inErr
	}
	n, l.inErr = l.in.Read(p)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for rest := p[:n]; len(rest) > 0 && !l.headIsWhole; { // what is missing depends on the first bytes
		taken := min(len(rest), l.missing())
		l.head, rest = append(l.head, rest[:taken]...), rest[taken:]
		l.headIsWhole = l.missing() <= 0
	}
	l.lineEnds.count(p[:n])
	return n, l.inErr
}

// missing returns how many more bytes the head wants. It needs l.mutex.
func (l *layer) missing() int {
	if l.startsProperly() {
		return sampleSize - len(l.head)
	}
	return IdentifyBytes - len(l.head)
}

// sample reads until the head is whole, so that a diagnosis does not depend on
// the pieces in which a pipe has delivered the input.
func (l *layer) sample() {
	for {
		l.mutex.Lock()
		missing := l.missing()
		l.mutex.Unlock()
		if missing <= 0 || !l.readAhead(missing) {
			return
		}
	}
}

func (l *layer) readAhead(size int) (progressed bool) {
	l.reading.Lock()
	defer l.reading.Unlock()
	l.ahead = slices.Grow(l.ahead, size)
	n, _ := l.readInput(l.ahead[len(l.ahead):][:size]) // Read repeats the error in its turn
	l.ahead = l.ahead[:len(l.ahead)+n]
	return n > 0
}

// lineEnds counts line feeds for as long as each follows a carriage return.
type lineEnds struct {
	crlfs     int
	sawBareLF bool
	last      byte
}

func (e *lineEnds) count(data []byte) {
	for len(data) > 0 && !e.sawBareLF && e.crlfs < manyLineFeeds {
		line, rest, found := bytes.Cut(data, []byte("\n"))
		if len(line) > 0 {
			e.last = line[len(line)-1]
		}
		if found {
			e.crlfs, e.sawBareLF, e.last = e.crlfs+1, e.last != '\r', '\n'
		}
		data = rest
	}
}

func (e *lineEnds) seemConverted() bool { return e.crlfs > 0 && !e.sawBareLF }

func (l *layer) startsProperly() bool {
	return header.Match(l.head[:min(len(l.head), wire.HeaderSize)]) || startsAs(l.head, wrapperStarts, strings.Clone)
}

// evidence returns what the layer proves, and whether it suggests converted
// line endings where it has no line feed that would prove them.
func (l *layer) evidence() (proved Alterations, suggestsCRLF bool) {
	l.sample()
	l.mutex.Lock()
	defer l.mutex.Unlock()
	proved = Examine(l.head)
	if len(proved.TextBefore) > 0 && proved.UTF16 == nil {
		var afterText lineEnds
		afterText.count(l.head[len(proved.TextBefore):])
		return proved, proved.CarriageReturns == 0 && afterText.seemConverted()
	}
	return proved, proved.CarriageReturns == 0 && l.startsProperly() && l.lineEnds.seemConverted()
}
