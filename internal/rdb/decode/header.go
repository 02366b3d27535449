package decode

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/listpack"
)

func (d *Decoder) readHeader() {
	d.fill(wire.HeaderSize)
	version, ok := ParseMagic(d.buf[:min(len(d.buf), wire.HeaderSize)])
	if !ok {
		d.refuseHeader()
		return
	}
	d.pos = wire.HeaderSize
	if d.options.Trace != nil {
		d.traceNamed(wire.HeaderSize, LabelHeader, version.String())
	}
	header := d.peekHeader(version)
	d.setVersion(header.Version)
	if header.Server.Dialect == format.Valkey { // which writes RDB 11 for an older replica
		d.variant = listpack.ShortBackLengths
	}
	if d.file.part == 0 {
		d.file.header = header
	}
	if !version.Known() {
		d.note(format.NoteNewerVersion, 0, "%s is newer than this release knows; it is read for as long as its types are known", version)
	}
}

// ParseMagic reads the nine bytes that a snapshot starts with.
func ParseMagic(magic []byte) (format.Version, bool) {
	digits, isRedis := bytes.CutPrefix(magic, []byte("REDIS"))
	digits, isValkey := bytes.CutPrefix(digits, []byte("VALKEY"))
	number, err := strconv.ParseUint(string(digits), 10, 16)
	version := format.Version{Dialect: format.Redis, Number: int(number)}
	if isValkey {
		version = format.RDB(int(number))
	}
	return version, len(magic) == wire.HeaderSize && err == nil && number > 0 &&
		isRedis != isValkey && isValkey == (version.Dialect == format.Valkey)
}

func (d *Decoder) refuseHeader() {
	d.fill(container.IdentifyBytes)
	start := d.buf[:min(len(d.buf), container.IdentifyBytes)]
	isStartOf := func(magic string) bool { return strings.HasPrefix(magic, string(start[:min(len(start), len(magic))])) }
	switch hasMagic := isStartOf("REDIS") || isStartOf("VALKEY"); {
	case len(start) == 0 && errors.Is(d.inErr, io.EOF):
		d.fail(format.ErrTruncated, 0, "the input is empty, so it is no snapshot")
	case hasMagic && len(start) < wire.HeaderSize:
		d.ranOut("header")
	case hasMagic:
		d.fail(format.ErrCorrupt, 0, "the header %q has no valid version number", start[:wire.HeaderSize])
	default:
		d.fail(format.ErrUnsupported, 0, "this is no RDB snapshot: %s", container.Identify(start))
	}
}

// peekHeader looks through the aux fields that open the file, without taking
// them. The dialect depends on them, and must be known before any key.
func (d *Decoder) peekHeader(version format.Version) format.Header {
	const lookAhead = 4096
	var ahead fieldDecoder
	ahead.configure(Options{})
	ahead.setVersion(version)
	for {
		ahead.window, ahead.err = memoryWindow(d.buf[d.pos:], 0), nil
		header, complete := ahead.leadingAux()
		if available := d.unread(); complete || available >= lookAhead || !d.fill(available+1) {
			return header
		}
	}
}

// leadingAux reports whether it saw the end of the aux fields.
func (d *fieldDecoder) leadingAux() (header format.Header, complete bool) {
	header.Version = d.version
	fields := map[string]string{}
	for d.need(1, "aux field") && d.buf[d.pos] == format.OpAux.Code() {
		d.pos++
		name, text := d.str("aux name", &d.scratch.field).String(), d.str("aux value", &d.scratch.value).String()
		if d.err == nil {
			describe(&header, name, text)
			fields[name] = text
		}
	}
	if header.Version == format.RDB(9) {
		d.unmaskFork(&header, fields)
	}
	return header, !errors.Is(d.err, format.ErrTruncated)
}

// unmaskFork tells the forks that call themselves Redis 5 or 6. d is behind the
// leading aux fields, which are given.
func (d *fieldDecoder) unmaskFork(header *format.Header, fields map[string]string) {
	_, replicates := fields["repl-masters"]
	series := header.Server.Major*10 + header.Server.Minor
	switch {
	case replicates, header.Server.Minor < 10 && slices.Contains([]int{51, 52, 53, 63}, series): // Redis skipped these
		nameKeyDB(header)
	case fields[rules.RedisVersion] == "999.999.999" && fields["aof-preamble"] == "0" && !d.goesOnAsRedis():
		header.Version.Dialect = format.Dragonfly
		header.Producer, header.Server = "dragonfly before 1.26", format.Server{}
	}
}

// goesOnAsRedis tells an old development build of Redis from Dragonfly before
// 1.26, which has the same aux fields. Only Redis goes on with module data, a
// database and its size hint, or the end mark and a checksum.
func (d *fieldDecoder) goesOnAsRedis() bool {
	switch byte(d.unsigned(1, "opcode")) {
	case format.OpModuleAux.Code():
		return true
	case format.OpSelectDB.Code():
		d.length("database number")
		return byte(d.unsigned(1, "opcode")) == format.OpResizeDB.Code()
	case format.OpEOF.Code():
		return d.word("checksum") != 0
	}
	return false
}

func nameKeyDB(header *format.Header) {
	if release, isRedis := strings.CutPrefix(header.Producer, "redis "); isRedis {
		header.Producer = "keydb " + release
	} else if header.Producer == "" {
		header.Producer = "keydb"
	}
}

func describe(header *format.Header, name, text string) {
	switch name {
	case rules.RedisVersion:
		if header.Producer == "" { // other servers write it too, to pass for Redis
			setProducer(header, format.Redis, text)
		}
	case rules.ValkeyVersion:
		setProducer(header, format.Valkey, text)
	case rules.DragonflyVersion:
		if header.Version.Dialect == format.Redis {
			header.Version.Dialect = format.Dragonfly
		}
		setProducer(header, format.Dragonfly, strings.TrimPrefix(strings.TrimPrefix(text, "df-"), "v"))
	case rules.Created:
		const year10000 = 253402300800
		if seconds, err := strconv.ParseInt(text, 10, 64); err == nil && seconds > 0 && seconds < year10000 {
			header.Created = time.Unix(seconds, 0).UTC()
		}
	}
}

func setProducer(header *format.Header, dialect format.Dialect, release string) {
	header.Producer, header.Server = fmt.Sprintf("%s %s", dialect, release), format.Server{Dialect: dialect}
	if _, err := fmt.Sscanf(release, "%d.%d", &header.Server.Major, &header.Server.Minor); err != nil {
		header.Server = format.Server{}
	}
}
