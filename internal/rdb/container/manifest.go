package container

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Manifest lists the files of a multi-part AOF that a server would load.
type Manifest struct {
	Base        string
	Incremental []string
}

func locateBase(path string) (Location, error) {
	file, err := os.Open(path)
	if err != nil {
		return Location{}, err
	}
	manifest, err := ParseManifest(file)
	err = errors.Join(err, file.Close())
	if err != nil {
		return Location{}, err
	}
	folder := filepath.Dir(path)
	location := Location{Files: []string{filepath.Join(folder, manifest.Base)}, Companions: []string{path}}
	for _, name := range manifest.Incremental {
		incremental := filepath.Join(folder, name)
		info, err := os.Stat(incremental)
		if err != nil {
			return Location{}, err
		}
		location.Companions = append(location.Companions, incremental)
		location.LaterCommands += info.Size()
	}
	return location, nil
}

// ParseManifest reads lines such as "file NAME seq 1 type b".
func ParseManifest(r io.Reader) (m Manifest, err error) {
	lines := bufio.NewScanner(r)
	var offset int64
	for number := 1; lines.Scan(); number++ {
		if problem := m.addLine(lines.Text()); problem != "" {
			return m, rdberr.At(format.ErrCorrupt, offset, "line %d of the AOF manifest %s", number, problem)
		}
		offset += int64(len(lines.Bytes())) + 1
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return m, rdberr.At(format.ErrCorrupt, offset, "the AOF manifest has an overlong line")
	case err != nil:
		return m, err
	case m.Base == "":
		return m, rdberr.At(format.ErrUnsupported, offset, "the AOF manifest names no base file; have a server load the AOF and SAVE")
	}
	return m, nil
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
	if seq, err := strconv.ParseInt(pairs["seq"], 10, 64); err != nil || seq == 0 {
		return "has no sequence number"
	}
	switch kind := pairs["type"]; {
	case kind == "b" && m.Base == "":
		m.Base = name
	case kind == "i":
		m.Incremental = append(m.Incremental, name)
	case kind != "h":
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
