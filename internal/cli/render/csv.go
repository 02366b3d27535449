package render

import (
	"encoding/binary"
	"fmt"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/internal/support/words"
)

const keyColumns = "file,db,key,type,encoding,elements,file_bytes,memory_bytes,expire_ms,idle_seconds,frequency,file_encoding,module,snapshot_ms"

func csvHeader(columns string, changes bool) string {
	if changes {
		columns += ",keys_change,memory_bytes_change"
	}
	return columns + "\r\n"
}

// csvLines formats keys as CSV. Most of a line is the same for all keys of one
// kind, so it makes those parts once.
type csvLines struct {
	changes bool
	file    *keystats.File
	db      int
	// start has the cells before the key.
	start []byte
	// kinds is indexed by the encoding in the file.
	kinds [256][]csvKind
}

// A csvKind is the keys that agree in their encodings and their module.
type csvKind struct {
	loaded string
	module format.ModuleID
	// middle has the cells between the key and the numbers, and end those after the
	// expiry, for a key with no idle time and no frequency.
	middle, end []byte
}

const noUsageCells = ",,"

func (l *csvLines) append(dst []byte, r *keystats.Row) []byte {
	if r.File != l.file || r.DB != l.db {
		l.enter(r)
	}
	kind := l.kindOf(r)
	dst = append(dst, l.start...)
	if isPlainCell(r.Key) {
		dst = append(dst, r.Key...)
	} else {
		dst = escape.AppendCSV(dst, r.Key)
	}
	dst = append(dst, kind.middle...)
	dst = appendNumberCell(appendNumberCell(appendNumberCell(dst, r.Elements), uint64(r.FileBytes)), r.Bytes)
	if r.HasExpiry {
		dst = escape.AppendInt(dst, r.ExpireMS)
	}
	if !r.HasIdle && !r.HasFrequency && !l.changes {
		return append(dst, kind.end...)
	}
	return l.appendFullEnd(dst, r, kind)
}

func (l *csvLines) appendFullEnd(dst []byte, r *keystats.Row, kind *csvKind) []byte {
	dst = append(dst, ',')
	if r.HasIdle {
		dst = escape.AppendUint(dst, r.IdleSeconds)
	}
	dst = append(dst, ',')
	if r.HasFrequency {
		dst = escape.AppendUint(dst, uint64(r.Frequency))
	}
	dst = append(dst, kind.end[len(noUsageCells):]...)
	if l.changes {
		dst = fmt.Appendf(dst[:len(dst)-len("\r\n")], ",%d,%d\r\n", r.Change.KeysChange, r.Change.MemoryChange)
	}
	return dst
}

func (l *csvLines) enter(r *keystats.Row) {
	if r.File != l.file {
		clear(l.kinds[:])
	}
	l.file, l.db = r.File, r.DB
	l.start = fmt.Appendf(escape.AppendCSV(l.start[:0], []byte(r.File.Name)), ",%d,", r.DB)
}

func (l *csvLines) kindOf(r *keystats.Row) *csvKind {
	kinds := l.kinds[r.Record.Encoding]
	for i := range kinds {
		if kind := &kinds[i]; kind.loaded == r.Usage.Encoding && kind.module == r.Module {
			return kind
		}
	}
	return l.addKind(r)
}

func (l *csvLines) addKind(r *keystats.Row) *csvKind {
	const mostAlike = 8 // which only a file of many modules reaches
	var module, created []byte
	if r.Type == format.TypeModule {
		module = escape.AppendCSV(nil, []byte(r.Module.Name()))
	}
	if !r.File.Header.Created.IsZero() {
		created = strconv.AppendInt(nil, r.File.Header.Created.UnixMilli(), 10)
	}
	kinds := &l.kinds[r.Record.Encoding]
	*kinds = append((*kinds)[:min(len(*kinds), mostAlike-1)], csvKind{
		loaded: r.Usage.Encoding, module: r.Module,
		middle: fmt.Appendf(nil, ",%s,%s,", r.Type, r.Usage.Encoding),
		end:    fmt.Appendf(nil, "%s,%s,%s,%s\r\n", noUsageCells, r.Record.Encoding, module, created),
	})
	return &(*kinds)[len(*kinds)-1]
}

// isPlainCell quickly recognises most of the keys that escape.AppendCSV leaves as
// they are: those that start with a letter and have only ASCII after the comma.
func isPlainCell(key []byte) bool {
	const word, lowest = 8, (',' + 1) * words.Ones
	if len(key) < word || (key[0]|0x20)-'a' > 'z'-'a' || string(key[:len(escape.Base64Prefix)]) == escape.Base64Prefix {
		return false
	}
	last := binary.LittleEndian.Uint64(key[len(key)-word:])
	outside := last | (last - lowest)
	for ; len(key) > word; key = key[word:] {
		w := binary.LittleEndian.Uint64(key)
		outside |= w | (w - lowest)
	}
	return outside&words.HighBits == 0
}

// numberCells has each number below 1000 with a comma after it, and in the last
// byte the length of the two.
var numberCells = func() (cells [1000][8]byte) {
	for n := range cells {
		cells[n][7] = byte(copy(cells[n][:], strconv.Itoa(n)+","))
	}
	return cells
}()

// appendNumberCell may overwrite dst up to its capacity.
func appendNumberCell(dst []byte, n uint64) []byte {
	if n >= uint64(len(numberCells)) || cap(dst)-len(dst) < 8 {
		return append(escape.AppendUint(dst, n), ',')
	}
	cell := &numberCells[n]
	*(*[8]byte)(dst[len(dst) : len(dst)+8]) = *cell
	return dst[:len(dst)+int(cell[7])]
}
