package salvage

import (
	"io"

	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// restore takes the wrappers off c and undoes what was done to it in transit,
// from the outside in. depth counts the wrappers so far.
func (l *loader) restore(c content, depth int) (content, error) {
	found := examine(c)
	// Line endings are named once it is settled that they were converted.
	named := found
	named.CarriageReturns = 0
	c = c.noting(!found.Lossy, named.Causes()...)
	if found.Lossy {
		c.lostBytes, c.replacement = found.Fault(), found.Replacement
	}
	if found.UTF16 != nil || found.CodePage != nil {
		narrow, err := l.setAside(c, func(w io.Writer) error { return found.Narrow(w, c.from(0)) })
		if err != nil {
			return content{}, err
		}
		c, found = narrow, examine(narrow)
	}
	c.bytes = c.from(int64(len(found.TextBefore)))
	return l.undoLineEnds(c, found.CarriageReturns, depth)
}

// examine finds the alterations of c. Its first bytes can only suggest that bytes
// were lost, and to believe that wrongly costs intact keys. So its end must be
// text too, which that of a snapshot never is.
func examine(c content) container.Alterations {
	found := container.Examine(c.read(0, container.IdentifyBytes))
	if found.Lossy && found.UTF16 == nil && !container.IsUTF8(c.read(c.size()-longestTail, c.size())) {
		found.Lossy, found.Replacement = false, ""
	}
	return found
}

// unwrap returns what the wrappers of c give, or c if it has none.
func (l *loader) unwrap(c content, depth int) (content, error) {
	const maxDepth = 3 // a small file must not unpack without end
	if depth == maxDepth {
		return c, nil
	}
	stream, err := container.Options{MaxWindow: l.in.Options.Limits.WithDefaults().MaxWindow}.Open(c.from(0))
	if err == nil {
		defer stream.Close()
		if len(stream.Layers) == 0 {
			return c, nil
		}
	}
	inner, err := l.setAside(c, func(w io.Writer) error {
		if err == nil {
			_, err = io.CopyBuffer(w, struct{ io.Reader }{stream}, make([]byte, 2<<20)) // which a Spool writes without a copy
		}
		return err
	})
	if err == nil {
		inner.afterFraming, _, err = stream.Leftover()
	}
	switch {
	case err == nil:
	case stream != nil && stream.TextAfter() != nil:
		inner = inner.noting(true, container.TextAfterCause(stream.TextAfter()))
	case rdberr.As(err) != nil:
		inner.wrapperFault = rdberr.As(err)
	default:
		return content{}, err
	}
	return l.restore(inner, depth+1)
}
