package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// WriteSnapshot is [Destination.Write] for a snapshot, whose keys write counts.
// An output with none is mostly a slip, such as a typo in a pattern. So if it
// replaces a file that has keys, that file is kept, and backup is its new name.
func (d Destination) WriteSnapshot(write func(io.Writer) (keys uint64, err error)) (backup string, err error) {
	out, err := d.Open()
	if err != nil {
		return "", err
	}
	defer out.Discard()
	keys, err := write(out)
	if err != nil {
		return "", err
	}
	out.NoKeys = keys == 0
	err = Commit(out)
	return out.Backup, err
}

// BackupNote says that a file was kept under the name backup.
func BackupNote(backup string) format.Note {
	return format.Note{Kind: format.NoteJobWarning, Offset: -1, Text: "the output has no keys, so the file that it replaces is kept as " + backup}
}

// mayHaveKeys reports whether the file at path exists and is not known to have
// no keys. One that cannot be read may still be salvaged.
func mayHaveKeys(path string) bool {
	if info, err := os.Stat(path); err != nil || info.Size() == 0 {
		return false
	}
	hasMore := false // such as the commands of an AOF
	d, err := decode.Open(path, decode.Options{OnNote: func(note format.Note) {
		hasMore = hasMore || note.Kind == format.NoteAOFCommands || note.Kind == format.NoteTrailingBytes
	}})
	if err != nil {
		return true
	}
	defer d.Close()
	for {
		if r, err := d.Next(); err != nil || r.Type.IsKey() {
			return err != io.EOF || hasMore
		}
	}
}

// backUp gives the file at path a second name that no file has yet: path.bak,
// path.bak2 and so on.
func backUp(path string) (backup string, err error) {
	for n := 1; ; n++ {
		backup = path + ".bak"
		if n > 1 {
			backup += strconv.Itoa(n)
		}
		_, err = os.Lstat(backup)
		if err != nil {
			break
		}
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = os.Link(path, backup)
	}
	if _, linking := errors.AsType[*os.LinkError](err); linking && !errors.Is(err, fs.ErrExist) {
		err = os.Rename(path, backup) // the file system has no hard links
	}
	if err != nil {
		return "", fmt.Errorf("the output has no keys, and the file that it would replace cannot be kept: %w", err)
	}
	return backup, nil
}
