package decode

import (
	"io"
	"os"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// A Checksum is what is known of a file's CRC-64.
type Checksum string

// The states of a checksum. A wrong one is an error.
const (
	ChecksumVerified    Checksum = "verified"
	ChecksumNotRecorded Checksum = "not recorded"
)

// file is the state of a whole snapshot, which may be a set of files. The header
// is that of the first. stream and handle belong to parts[part], and are nil once
// that is closed; handle is also nil for a reader that the caller gave.
type file struct {
	header   format.Header
	checksum Checksum
	size     int64
	stream   *container.Stream
	wrappers []string

	parts      []string
	part       int
	handle     *os.File
	snapshotID string
	// indexes holds the search definitions so far, which each file repeats.
	indexes map[[2]string]bool
	// laterCommands counts the bytes of an AOF's incremental files.
	laterCommands int64
}

// New returns a Decoder of the snapshot in r, which may be wrapped.
func New(r io.Reader, options Options) (*Decoder, error) {
	d := newFileDecoder(options)
	d.startPart(r)
	return d.started()
}

// Open returns a Decoder of the snapshot at path: a file, the summary of a
// Dragonfly set, or an AOF's folder or manifest.
func Open(path string, options Options) (*Decoder, error) {
	location, err := container.Locate(path)
	if err != nil {
		return nil, err
	}
	d := newFileDecoder(options)
	d.file.parts, d.file.laterCommands = location.Files, location.LaterCommands
	d.openPart()
	return d.started()
}

func newFileDecoder(options Options) *Decoder {
	d := &Decoder{file: file{indexes: map[[2]string]bool{}}}
	d.census = &sharedCensus{Census: Census{Opcodes: map[format.Opcode]int64{}}}
	d.configure(options)
	return d
}

func (d *Decoder) started() (*Decoder, error) {
	if err := d.err; err != nil {
		_ = d.Close() // the first error is the one to tell
		return nil, err
	}
	return d, nil
}

// Close releases files and memory. It does not close the reader given to New.
func (d *Decoder) Close() error {
	d.stop(os.ErrClosed)
	d.value.pieces.Reset()
	d.dragonfly.chunks.Reset()
	d.dragonfly.blobs.Close()
	err := d.closePart()
	if onClose := d.options.OnClose; onClose != nil {
		d.options.OnClose = nil
		onClose()
	}
	return err
}

// Header returns what the start of the snapshot says about it. KeyDB passes for
// Redis, and is named as the producer from the first record that gives it away.
func (d *Decoder) Header() format.Header {
	header := d.file.header
	d.census.update(func(c *Census) {
		if c.keyDB {
			nameKeyDB(&header)
		}
	})
	return header
}

// Parts returns how many files the snapshot consists of.
func (d *Decoder) Parts() int { return max(len(d.file.parts), 1) }

// Wrappers names what the snapshot was wrapped in, from the outside in.
func (d *Decoder) Wrappers() []string { return d.file.wrappers }

// Checksum returns the state of the checksum once Next has returned io.EOF.
func (d *Decoder) Checksum() Checksum { return d.file.checksum }

// TotalSize returns the size of all the snapshot's files, inside any wrapper,
// once Next has returned io.EOF.
func (d *Decoder) TotalSize() int64 { return d.file.size }

func (d *Decoder) openPart() {
	handle, err := os.Open(d.file.parts[d.file.part])
	if err != nil {
		d.stop(err)
		return
	}
	d.file.handle = handle
	d.startPart(handle)
}

func (d *Decoder) closePart() (err error) {
	f := &d.file
	if f.stream != nil {
		f.stream.Close()
	}
	if f.handle != nil {
		err = f.handle.Close()
	}
	f.stream, f.handle = nil, nil
	return err
}

func (d *Decoder) startPart(r io.Reader) {
	stream, err := container.Options{MaxWindow: d.options.Limits.MaxWindow, Progress: d.options.Progress, Threads: d.options.Threads}.Open(r)
	if err != nil {
		d.stop(err)
		return
	}
	d.file.stream, d.origin, d.file.wrappers = stream, stream, stream.Layers
	d.restart(window{buf: d.buf[:0], in: stream})
	d.readHeader()
}

// keepAux checks the aux fields that tie a Dragonfly set together. It reports
// whether to give out the field: each file of a set describes itself again.
func (d *Decoder) keepAux() bool {
	f, r := &d.file, &d.record.other
	if d.version.Dialect != format.Dragonfly || d.input != wholeFile {
		return true
	}
	switch string(r.Name) {
	case rules.ShardCount:
		// Only a summary has this field.
		if shards := max(len(f.parts)-1, 0); f.part == 0 && strconv.Itoa(shards) != string(r.Data) {
			d.fail(format.ErrTruncated, r.Offset, "the Dragonfly snapshot has %.20q shard files, but %d were found: keep the set in one folder and give the summary by its name", r.Data, shards)
		}
	case rules.SnapshotID:
		if f.part == 0 {
			f.snapshotID = string(r.Data)
		} else if f.snapshotID != string(r.Data) {
			d.fail(format.ErrCorrupt, r.Offset, "this shard file belongs to another snapshot than the summary")
		}
	}
	role := rules.RoleOf(r.Name)
	if role != rules.Search {
		return f.part == 0 || role.IsContent()
	}
	definition := [2]string{string(r.Name), string(r.Data)}
	repeated := f.indexes[definition]
	f.indexes[definition] = true
	return !repeated
}

func (d *Decoder) finishPart() {
	if d.file.part+1 >= len(d.file.parts) {
		d.stop(io.EOF)
	} else if err := d.closePart(); err != nil {
		d.stop(err)
	} else {
		d.file.part++
		d.place.shard = d.file.parts[d.file.part]
		d.openPart()
	}
}
