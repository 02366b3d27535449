package format

import (
	"errors"
	"fmt"
	"io"
	"strings"
)

// The classes of failure. Test for them with [errors.Is]. An I/O error belongs
// to none of them and reaches the caller as it came.
var (
	// ErrCorrupt marks bytes that break the format.
	ErrCorrupt = errors.New("corrupt data")
	// ErrTruncated marks input that ends early. An [Error] of this class also
	// matches [io.ErrUnexpectedEOF].
	ErrTruncated = errors.New("truncated data")
	// ErrChecksum marks a recorded checksum that the data does not match.
	ErrChecksum = errors.New("checksum mismatch")
	// ErrUnsupported marks a version, type or opcode that is not known.
	ErrUnsupported = errors.New("unsupported format")
	// ErrLimit marks a size over one of the [Limits], or a blob grown too large.
	ErrLimit = errors.New("over a limit")
	// ErrInvalid marks a record or element that a server would refuse to load.
	ErrInvalid = errors.New("invalid value")
	// ErrLoss marks data that the version being written cannot hold.
	ErrLoss = errors.New("data would be lost")
)

// An Error is a failure with its class and place.
type Error struct {
	// Class is one of this package's Err values.
	Class error
	// Reason says what is wrong.
	Reason string
	// Offset counts bytes from the start of the snapshot (inside any wrapper),
	// payload or blob being read. It is -1 for a failure to write.
	Offset int64
	// DB and Key name the key concerned, if HasKey is set.
	DB     int
	Key    []byte
	HasKey bool
}

// Error describes the failure on one line, with the key quoted and shortened.
func (e *Error) Error() string {
	const shownKeyBytes = 120
	var text strings.Builder
	fmt.Fprint(&text, e.Class)
	if e.Offset >= 0 {
		fmt.Fprintf(&text, " at byte %d", e.Offset)
	}
	if e.HasKey {
		fmt.Fprintf(&text, " (db %d, key %q", e.DB, e.Key[:min(len(e.Key), shownKeyBytes)])
		if len(e.Key) > shownKeyBytes {
			text.WriteString("...")
		}
		text.WriteString(")")
	}
	return text.String() + ": " + e.Reason
}

// Unwrap returns the class.
func (e *Error) Unwrap() error { return e.Class }

// Is makes a truncation match [io.ErrUnexpectedEOF].
func (e *Error) Is(target error) bool {
	return target == io.ErrUnexpectedEOF && errors.Is(e.Class, ErrTruncated)
}

// A Note reports something that is no failure but that a user should know,
// such as an empty key or bytes after the trailer.
type Note struct {
	Kind NoteKind
	Text string
	// Bytes is the size of what a NoteTrailingBytes or NoteAOFCommands is about.
	Bytes int64
	// Offset, DB, Key and HasKey are as in [Error].
	Offset int64
	DB     int
	Key    []byte
	HasKey bool
}

// A NoteKind sorts notes. Later releases may add kinds.
type NoteKind string

// The kinds of note.
const (
	NoteEmptyKey      NoteKind = "empty-key"      // servers skip the key
	NoteTrailingBytes NoteKind = "trailing-bytes" // servers ignore them
	NoteAOFCommands   NoteKind = "aof-commands"   // later writes that the snapshot lacks
	NoteAOFTail       NoteKind = "aof-tail"       // servers drop a command that is cut short, or a MULTI with no EXEC
	NoteNewerVersion  NoteKind = "newer-version"
	NoteNewerType     NoteKind = "newer-type" // newer than the header's version
	NoteSlotImport    NoteKind = "slot-import"
	NoteOddLength     NoteKind = "odd-length"
	NoteOddScore      NoteKind = "odd-score"
	NoteOddStream     NoteKind = "odd-stream"
	NoteSkippedIndex  NoteKind = "skipped-index"

	// NoteJob and NoteJobWarning are about what a job was asked or has made,
	// rather than about a place in its input. Their Offset is -1.
	NoteJob        NoteKind = "job"
	NoteJobWarning NoteKind = "job-warning"
)

// IsWarning reports whether such a note means that data may be missing or go
// astray, so that even a quiet program should show it.
func (k NoteKind) IsWarning() bool {
	return k == NoteAOFCommands || k == NoteSlotImport || k == NoteJobWarning
}
