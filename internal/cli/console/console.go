// Package console is what people see of a command: notes, errors and progress on
// standard error, and results that cannot steer a terminal.
package console

import (
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// A Console is safe for concurrent use.
type Console struct {
	stdout, stderr io.Writer
	// Quiet turns off notes and progress.
	Quiet bool

	done, total atomic.Int64
	// started is when the job, or its current pass, began.
	started  atomic.Pointer[time.Time]
	startBar sync.Once
	stopBar  func()

	mutex    sync.Mutex
	barShown bool
	// midLine is set while the terminal shows an unfinished line of results.
	midLine bool
	noted   map[format.NoteKind]int
	said    map[string]bool
}

// New returns a Console on the two streams.
func New(stdout, stderr io.Writer) *Console {
	return &Console{stdout: stdout, stderr: stderr, noted: map[format.NoteKind]int{}, said: map[string]bool{}}
}

func descriptor(w io.Writer) (fd int, isTerminal bool) {
	file, isFile := w.(*os.File)
	if !isFile {
		return 0, false
	}
	return int(file.Fd()), term.IsTerminal(int(file.Fd()))
}

// OutIsTerminal reports whether standard output is a terminal.
func (c *Console) OutIsTerminal() bool {
	_, isTerminal := descriptor(c.stdout)
	return isTerminal
}

// Out returns standard output. On a terminal, it escapes control characters.
func (c *Console) Out() io.Writer {
	if c.OutIsTerminal() {
		return &terminal{console: c}
	}
	return c.stdout
}

// Err returns standard error, which always escapes control characters.
func (c *Console) Err() io.Writer { return errWriter{c} }

// Notes is like Err, but writes nothing if the Console is Quiet.
func (c *Console) Notes() io.Writer {
	if c.Quiet {
		return io.Discard
	}
	return c.Err()
}

type errWriter struct{ *Console }

func (w errWriter) Write(p []byte) (int, error) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.hideBar()
	_, err := io.WriteString(w.stderr, escape.Defuse(string(p)))
	return len(p), err
}

type terminal struct {
	console *Console
	// partial is the start of a character, or a carriage return, that the next
	// write may complete.
	partial []byte
}

func (t *terminal) Write(p []byte) (int, error) {
	c := t.console
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.hideBar()
	data := slices.Concat(t.partial, p)
	whole := len(data)
	for i := max(len(data)-utf8.UTFMax+1, 0); i < len(data); i++ {
		if !utf8.FullRune(data[i:]) || i == len(data)-1 && data[i] == '\r' {
			whole = min(whole, i)
		}
	}
	t.partial = data[whole:]
	if whole > 0 {
		c.midLine = data[whole-1] != '\n'
	}
	_, err := io.WriteString(c.stdout, escape.Defuse(string(data[:whole])))
	return len(p), err
}

// Errorf reports a failure.
func (c *Console) Errorf(layout string, args ...any) {
	_, _ = fmt.Fprintf(c.Err(), "rdbzl: %s\n", NameFlags(fmt.Sprintf(layout, args...))) // there is nowhere else to report
}

// Warnf reports that data is left out. It is never Quiet.
func (c *Console) Warnf(layout string, args ...any) { c.Errorf("warning: "+layout, args...) }

// Notef reports something worth knowing, once.
func (c *Console) Notef(layout string, args ...any) {
	line := fmt.Sprintf(layout, args...)
	c.mutex.Lock()
	repeated := c.said[line]
	c.said[line] = true
	c.mutex.Unlock()
	if !c.Quiet && !repeated {
		c.Errorf("note: %s", line)
	}
}

const maxNotesOfKind = 10

// Note reports a note of a job, up to a few of each kind. file is empty if the
// note is about no one input.
func (c *Console) Note(file string, note format.Note) {
	c.mutex.Lock()
	c.noted[note.Kind]++
	count := c.noted[note.Kind]
	c.mutex.Unlock()
	if file != "" {
		file += ": "
	}
	switch {
	case note.Kind.IsWarning():
		c.Warnf("%s%s", file, note.Text)
	case count > maxNotesOfKind:
	case note.Offset < 0:
		c.Notef("%s%s", file, note.Text)
	case note.HasKey:
		c.Notef("%sat byte %d (db %d, key %.120q): %s", file, note.Offset, note.DB, note.Key, note.Text)
	default:
		c.Notef("%sat byte %d: %s", file, note.Offset, note.Text)
	}
}

// Finish takes the progress bar away, and says how many notes were held back.
func (c *Console) Finish() {
	if c.stopBar != nil {
		c.stopBar()
	}
	for _, kind := range slices.Sorted(maps.Keys(c.noted)) {
		if more := c.noted[kind] - maxNotesOfKind; more > 0 && !kind.IsWarning() {
			c.Notef("and %d more of the kind %s", more, kind)
		}
	}
}
