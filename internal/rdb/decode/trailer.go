package decode

import (
	"bytes"
	"fmt"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

func (d *Decoder) readTrailer() {
	if d.place.nested() {
		d.corrupt(1, "the end mark stands inside a blob")
		return
	}
	d.record.prefixed, d.file.checksum = false, ChecksumNotRecorded
	if d.version.Has(format.FeatureChecksum) {
		d.sum()
		computed := d.crc
		recorded := d.word("checksum")
		if d.options.Trace != nil {
			d.traceChecksum(recorded, computed)
		}
		switch {
		case recorded == 0 || d.input != wholeFile:
		case recorded == computed:
			d.file.checksum = ChecksumVerified
		default:
			d.fail(format.ErrChecksum, d.offsetBack(wire.ChecksumSize), "the file records %016x, but its bytes give %016x", recorded, computed)
		}
	}
	if d.input != wholeFile {
		d.stop(ErrEndMark)
		return
	}
	d.readRest()
	if d.err == nil {
		d.replayChunked()
	}
}

// readRest reads on to the end of the input, which also has a wrapper verify
// its own checksum.
func (d *Decoder) readRest() {
	start := d.position()
	const examined = 256
	d.fill(examined)
	first := bytes.Clone(d.buf[d.pos:min(d.pos+examined, len(d.buf))])
	for d.pos = len(d.buf); d.fill(1); {
		d.pos = len(d.buf)
	}
	rest, commands := d.position()-start, d.file.laterCommands
	d.file.size += d.position()
	outside, outsideIsCommands := int64(0), false
	if d.inErr == io.EOF {
		var err error
		outside, outsideIsCommands, err = d.file.stream.Leftover()
		if err != nil {
			d.inErr = err
		}
	}
	switch {
	case d.inErr != io.EOF:
		d.ranOut("wrapper")
	case rest > 0 && d.file.stream.Exact:
		d.fail(format.ErrCorrupt, start, "%d bytes follow the snapshot inside its envelope", rest)
	case d.version.Dialect == format.Dragonfly: // pads its files
	case container.IsCommands(first), outsideIsCommands:
		commands += rest + outside
	case container.IsMark(first): // left by redis-cli --rdb -
	case rest > 0 && container.IsText(first):
		d.noteTrailing(start, rest+outside, "bytes follow the snapshot; servers ignore them: "+container.TextAfterCause(first))
	case rest+outside > 0:
		d.noteTrailing(start, rest+outside, "bytes follow the snapshot; servers ignore them")
	}
	if padding := d.file.stream.Padding(); padding > 0 {
		d.noteTrailing(start, padding, "bytes of padding (zeros or a line ending) follow the compressed data; they hold nothing and are ignored")
	}
	if commands > 0 && d.err == nil {
		text := fmt.Sprintf("only the base snapshot is read: %d bytes of later commands are not included", commands)
		d.Notify(format.Note{Kind: format.NoteAOFCommands, Text: text, Bytes: commands, Offset: start})
	}
}

// noteTrailing notes bytes that are ignored. text follows their number.
func (d *Decoder) noteTrailing(offset, size int64, text string) {
	if d.err == nil {
		d.Notify(format.Note{Kind: format.NoteTrailingBytes, Text: fmt.Sprint(size, " ", text), Bytes: size, Offset: offset})
	}
}
