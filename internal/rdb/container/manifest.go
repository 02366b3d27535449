package container

import (
	"bufio"
	"errors"
	"io"
	"strconv"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Manifest lists the files of a multi-part AOF that a server would load.
type Manifest struct {
	// Base is empty if there is none.
	Base        string
	Incremental []string
	// Unterminated says that the last line has no line feed, so that servers
	// refuse the manifest although it can be read.
	Unterminated bool

	history []string
	// baseSeq and lastSeq are the sequence numbers of the base and of the last
	// incremental file.
	baseSeq, lastSeq int64
}

// ParseManifest reads lines such as "file NAME seq 1 type b".
func ParseManifest(r io.Reader) (m Manifest, err error) {
	const longestLine = 1024
	lines := bufio.NewReaderSize(r, longestLine)
	var offset int64
	for number := 1; ; number++ {
		line, err := lines.ReadSlice('\n')
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
			return m, rdberr.At(format.ErrCorrupt, offset, "line %d of the AOF manifest is longer than %d bytes", number, longestLine)
		case err != nil && err != io.EOF:
			return m, err
		case len(line) == 0 && m.Base == "" && len(m.Incremental) == 0:
			return m, rdberr.At(format.ErrTruncated, offset, "the AOF manifest names no file to load")
		case len(line) == 0:
			return m, nil
		}
		if problem := m.addLine(strings.TrimSuffix(string(line), "\n")); problem != "" {
			return m, rdberr.At(format.ErrCorrupt, offset, "line %d of the AOF manifest %s", number, problem)
		}
		offset, m.Unterminated = offset+int64(len(line)), err == io.EOF && line[0] != '#'
	}
}

func (m *Manifest) addLine(line string) (problem string) {
	if strings.HasPrefix(line, "#") {
		return ""
	}
	words, ok := splitWords(line)
	if !ok || len(words) < 6 || len(words)%2 != 0 {
		return "is not three or more pairs of key and value"
	}
	pairs := map[string]string{}
	for i := 0; i < len(words); i += 2 {
		pairs[strings.ToLower(words[i])] = words[i+1]
	}
	name := pairs["file"]
	if name == "" || name == "." || name == ".." || strings.ContainsAny(name, "/\\\x00") {
		return "has no bare file name"
	}
	seq, err := strconv.ParseInt(pairs["seq"], 10, 64)
	switch kind := pairs["type"]; {
	case err != nil || seq == 0:
		return "has no sequence number"
	case kind == "b" && m.Base == "":
		m.Base, m.baseSeq = name, seq
	case kind == "i" && seq <= m.lastSeq:
		return "has a sequence number that does not ascend"
	case kind == "i":
		m.Incremental, m.lastSeq = append(m.Incremental, name), seq
	case kind == "h":
		m.history = append(m.history, name)
	default:
		return "has an unknown type, or names a second base"
	}
	return ""
}

// splitWords splits at blanks. Servers write a name that needs it in double
// quotes, with the escapes that Go has too.
func splitWords(line string) (words []string, ok bool) {
	for {
		line = strings.TrimLeft(line, " \t\r")
		var word string
		switch {
		case line == "":
			return words, true
		case line[0] == '"':
			quoted, err := strconv.QuotedPrefix(line)
			if err != nil {
				return nil, false
			}
			word, _ = strconv.Unquote(quoted) // QuotedPrefix has checked it
			line = line[len(quoted):]
		case line[0] == '\'':
			word, line, ok = strings.Cut(line[1:], "'")
			if !ok {
				return nil, false
			}
		default:
			end := strings.IndexAny(line+" ", " \t\r")
			word, line = line[:end], line[end:]
		}
		words = append(words, word)
	}
}
