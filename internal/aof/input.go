package aof

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// Options adjust the reading of an Input.
type Options struct {
	Log     format.LogOptions
	Limits  format.Limits
	Threads int
	// Progress hears of each byte of the log once, and of 0 bytes in further passes.
	Progress container.Progress
}

// silent is the Progress of a further pass, which can only be cancelled.
func (o *Options) silent(int64) error {
	if o.Progress == nil {
		return nil
	}
	return o.Progress(0)
}

// An Input is a file, folder or stream that may be an AOF.
type Input struct {
	// Rest is what to read in place of a stream or a named pipe that is no AOF,
	// since looking at it has used some of it up.
	Rest io.Reader

	options Options
	isAOF   bool
	// folder is nil for an AOF of one file.
	folder *container.AOF
	// base is nil if there is no snapshot, and baseErr is its damage, if seen yet.
	base    *file
	baseErr *format.Error
	// expectsLog says that the base's name or mark lets commands follow it in its file.
	expectsLog bool
	parts      []part
	// missing has a Fault for each listed file that is not there.
	missing []*Fault
	closers []func()
}

// Identify looks at stream or, if that is nil, at the path name. Close the Input
// afterwards.
func Identify(name string, stream io.Reader, options Options) (*Input, error) {
	options.Limits = options.Limits.WithDefaults()
	in := &Input{options: options}
	err := in.identify(name, stream)
	if err != nil {
		in.Close()
		return nil, err
	}
	return in, nil
}

// IsAOF reports whether the input is more than a snapshot.
func (in *Input) IsAOF() bool { return in.isAOF }

// Base returns the bytes that the base snapshot starts, or nil if there is none.
func (in *Input) Base() *io.SectionReader {
	if in.base == nil {
		return nil
	}
	return in.base.reader()
}

// Close releases the files. It does not close the stream given to Identify.
func (in *Input) Close() {
	for _, release := range in.closers {
		release()
	}
	in.closers = nil
}

func (in *Input) identify(name string, stream io.Reader) error {
	if stream != nil {
		return in.identifyStream(name, stream)
	}
	folder, err := container.LocateAOF(name)
	switch {
	case err != nil:
		return err
	case folder != nil && folder.Single:
		name = folder.Path(folder.Base)
	case folder != nil:
		return in.openFolder(folder)
	}
	info, err := os.Stat(name)
	if err != nil || info.IsDir() {
		return err
	}
	if !info.Mode().IsRegular() {
		pipe, err := os.Open(name)
		if err != nil {
			return err
		}
		in.closers = append(in.closers, func() { _ = pipe.Close() }) // it was only read
		return in.identifyStream(name, pipe)
	}
	f, err := in.openFile(name)
	if err == nil {
		err = in.identifyFile(f)
	}
	if !in.isAOF && in.baseErr == nil {
		in.Close() // it is read by its name
	}
	return err
}

// identifyStream reads only as much of a stream as it takes to tell a snapshot,
// and copies an AOF aside.
func (in *Input) identifyStream(name string, stream io.Reader) error {
	if stored := Stored(stream); stored != nil {
		in.Rest = stored
		return in.identifyFile(&file{name, stored, stored.Size()})
	}
	start, seen, rest := in.sniffStream(stream)
	in.Rest = io.MultiReader(bytes.NewReader(seen), rest)
	if !start.isCommands && !start.isMarked && !container.IsLogName(name) {
		return nil
	}
	f, err := in.keep(name, in.Rest)
	if err != nil {
		return err
	}
	in.Rest = f.reader()
	return in.identifyFile(f)
}

func (in *Input) identifyFile(f *file) error {
	start, err := in.sniff(f.reader())
	named := container.IsLogName(f.name)
	switch {
	case err != nil:
		return err
	case !start.isSnapshot:
		in.isAOF, in.parts = start.isCommands || named && !start.isForeign, []part{{file: f}}
		return nil
	}
	// Servers mark the base of an AOF, but a copy of it may serve as dump.rdb.
	expected := named || start.isMarked && !container.IsSnapshotName(f.name)
	if !start.mayHaveLog || !expected && (start.isWrapped && !start.isMarked || !start.isWrapped && f.endsLikeSnapshot()) {
		return nil
	}
	in.base = f
	err = in.findLog(expected)
	in.isAOF = len(in.parts) > 0
	return err
}

// findLog adds the commands that follow the base in its own file. If they are
// expected, any other bytes there count as damaged commands.
func (in *Input) findLog(expected bool) error {
	in.expectsLog = expected && !container.IsSnapshotName(in.base.name)
	from := int64(-1)
	onNote := func(note format.Note) {
		if from < 0 && (note.Kind == format.NoteAOFCommands || expected && note.Kind == format.NoteTrailingBytes) {
			from = note.Offset
		}
	}
	err := in.readBase(onNote, func(d *decode.Decoder) error {
		return eachRecord(d, func(r *format.Record) error {
			if r.Type.IsKey() {
				return d.Frame()
			}
			return nil
		})
	})
	in.baseErr = rdberr.As(err)
	if in.baseErr != nil {
		return nil //nolint:nilerr // the fault is kept in baseErr
	}
	if from >= 0 {
		in.parts = append(in.parts, part{file: in.base, from: from})
	}
	return err
}

func (in *Input) readBase(onNote func(format.Note), use func(*decode.Decoder) error) error {
	d, err := decode.New(in.base.reader(), decode.Options{Limits: in.options.Limits, Threads: in.options.Threads, Progress: in.options.silent, OnNote: onNote})
	if err != nil {
		return err
	}
	return errors.Join(use(d), d.Close())
}

func eachRecord(d *decode.Decoder, visit func(*format.Record) error) error {
	for {
		r, err := d.Next()
		if err == io.EOF {
			return nil
		}
		if err == nil {
			err = visit(r)
		}
		if err != nil {
			return err
		}
	}
}

func (in *Input) openFolder(folder *container.AOF) error {
	in.isAOF, in.folder = true, folder
	names := folder.Listed()
	if in.options.Log.BaseOnly && folder.Base != "" {
		names = names[:1]
	}
	for _, name := range names {
		f, err := in.openFile(folder.Path(name))
		if missing := rdberr.As(folder.Missing(name, err)); missing != nil {
			in.missing, err = append(in.missing, &Fault{File: name, Err: missing}), nil
		} else if err == nil && name == folder.Base {
			err = in.addBase(f)
		} else {
			in.parts = append(in.parts, part{file: f})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// addBase takes the base of a multi-part AOF, which is a snapshot or commands.
func (in *Input) addBase(f *file) error {
	start, err := in.sniff(f.reader())
	if err != nil {
		return err
	}
	if !start.isSnapshot && (start.isCommands || !container.IsSnapshotName(f.name) || f.size == 0) {
		in.parts = append(in.parts, part{file: f})
		return nil
	}
	in.base = f
	if !start.isWrapped && container.IsSnapshotName(f.name) && f.endsLikeSnapshot() {
		return nil
	}
	return in.findLog(true)
}

// folderFaults returns what keeps the set of files from being read.
func (in *Input) folderFaults() []*Fault {
	if in.folder != nil && in.folder.ManifestErr != nil {
		return []*Fault{{File: in.folder.ManifestName, Err: in.folder.ManifestErr}}
	}
	return slices.Clone(in.missing)
}
