package container

import (
	"bytes"
	"io"
	"strings"
	"sync"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

const (
	alteredPrefix = "the file was altered in transit: "
	copyAgain     = "copy it again as binary data (docker cp, scp, or a redirection with no terminal and no 2>&1)"
	// manyLineFeeds is how many in a row must follow a carriage return to rule out chance.
	manyLineFeeds = 4
)

// A layer is the input, or the content of a wrapper. It keeps what may explain
// a later fault, since a pipe cannot be read again.
type layer struct {
	in     io.Reader
	source *stickyReader

	// mutex guards the rest: one worker may fail while another reads.
	mutex sync.Mutex
	head  []byte
	// crlfs counts the line feeds before the first that follows no carriage return.
	crlfs     int
	sawBareLF bool
	last      byte
}

func newLayer(in io.Reader) *layer {
	l := &layer{in: in}
	l.source = &stickyReader{Reader: l}
	return l
}

func (l *layer) Read(p []byte) (int, error) {
	n, err := l.in.Read(p)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	wanted := IdentifyBytes
	if l.startsProperly() {
		wanted = sampleSize
	}
	l.head = append(l.head, p[:max(min(n, wanted-len(l.head)), 0)]...)
	for rest := p[:n]; len(rest) > 0 && !l.sawBareLF && l.crlfs < manyLineFeeds; {
		line, after, found := bytes.Cut(rest, []byte("\n"))
		if len(line) > 0 {
			l.last = line[len(line)-1]
		}
		if found {
			l.sawBareLF = l.last != '\r'
			if !l.sawBareLF {
				l.crlfs++
			}
			l.last = '\n'
		}
		rest = after
	}
	return n, err
}

func (l *layer) startsProperly() bool {
	return header.Match(l.head[:min(len(l.head), wire.HeaderSize)]) || startsAs(l.head, wrapperStarts, strings.Clone)
}

// evidence returns what the layer proves, and whether it suggests converted
// line endings where it has no line feed that would prove them.
func (l *layer) evidence() (proved Alterations, suggestsCRLF bool) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return Examine(l.head), l.startsProperly() && l.crlfs > 0 && !l.sawBareLF
}

// Explain puts the cause into a fault of the Stream or its content, if the
// input was altered in transit. The Stream and the fault may be nil.
func (s *Stream) Explain(fault *format.Error) {
	if s == nil || fault == nil {
		return
	}
	var causes []string
	mendable, suggestsCRLF := true, false
	for _, l := range s.layers {
		proved, suggested := l.evidence()
		causes, mendable, suggestsCRLF = append(causes, proved.Causes()...), mendable && !proved.Lossy, suggestsCRLF || suggested
	}
	switch {
	case len(causes) > 0:
		offset := fault.Offset
		*fault = *altered(mendable, causes...)
		fault.Offset = offset
	case suggestsCRLF && !IsExplained(fault):
		fault.Reason += ". Every line feed that was read follows a carriage return, so perhaps " + LineEndCause(1) + "; 'rdbzl salvage' undoes that"
	}
}

// Fault returns the error that names the alterations.
func (a Alterations) Fault() *format.Error { return altered(!a.Lossy, a.Causes()...) }

// altered returns the fault of a file that was altered in transit.
func altered(mendable bool, causes ...string) *format.Error {
	advice := "Run 'rdbzl salvage FILE -o OUT' to undo this, or " + copyAgain
	if !mendable {
		advice = "The lost bytes cannot be restored: " + copyAgain
	}
	return rdberr.At(format.ErrCorrupt, 0, "%s%s. %s", alteredPrefix, strings.Join(causes, "; "), advice)
}

// IsExplained reports whether err blames an alteration in transit, and so
// already says what to do.
func IsExplained(err error) bool {
	fault := rdberr.As(err)
	return fault != nil && strings.HasPrefix(fault.Reason, alteredPrefix)
}
