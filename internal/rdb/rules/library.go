package rules

import (
	"bytes"
	"errors"
	"strings"
)

// LibraryName returns the name given in a first line such as "#!lua name=greet".
func LibraryName(code []byte) ([]byte, error) {
	line, _, whole := bytes.Cut(code, []byte("\n"))
	if !whole || !bytes.HasPrefix(line, []byte("#!")) {
		return nil, errors.New(`function library does not start with a line such as "#!lua name=greet"`)
	}
	unquoted := bytes.Map(func(r rune) rune {
		if r == '"' || r == '\'' {
			return -1
		}
		return r
	}, line)
	const prefix = "name="
	words := bytes.Fields(unquoted)
	if len(words) != 2 || len(words[1]) <= len(prefix) || !bytes.EqualFold(words[1][:len(prefix)], []byte(prefix)) {
		return nil, errors.New("function library's first line must give the engine and name=NAME, and nothing else")
	}
	name := words[1][len(prefix):]
	if bytes.ContainsFunc(name, isNoNameCharacter) {
		return nil, errors.New("function library's name may hold only letters, digits and underscores")
	}
	return name, nil
}

func isNoNameCharacter(r rune) bool {
	return r != '_' && (r < '0' || r > '9') && (r|0x20 < 'a' || r|0x20 > 'z')
}

// LibraryEngine returns the engine named in a first line such as
// "#!lua name=greet".
func LibraryEngine(code []byte) string {
	rest := bytes.TrimPrefix(code, []byte("#!"))
	if end := bytes.IndexAny(rest, " \t\r\n"); end >= 0 {
		rest = rest[:end]
	}
	return strings.Trim(string(rest), `"'`)
}
