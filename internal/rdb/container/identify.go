package container

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"
)

// IdentifyBytes is how much of a file to read before calling it no snapshot.
// One may still start within it, after text.
const IdentifyBytes = 256 << 10

// IsCommands reports whether start, of four bytes if there are that many,
// begins the commands of an AOF or a replication stream.
func IsCommands(start []byte) bool {
	return len(start) >= 2 && start[0] == '*' && start[1]-'0' <= 9 || bytes.HasPrefix(start, []byte("#TS:"))
}

var foreignFormats = []struct {
	offset      int
	magic, what string
}{
	{257, "ustar", "a tar archive; extract the snapshot first (tar -xOf FILE NAME | rdbzl check -)"},
	{0, "PK\x03\x04", "a zip archive; extract the snapshot first"},
	{0, "\xfd7zXZ\x00", "compressed with xz; pipe it through xz -dc"},
	{0, "BZh", "compressed with bzip2; pipe it through bzip2 -dc"},
	{0, "PAR1", "a Parquet file"},
	{0, "Salted__", "encrypted with OpenSSL; decrypt it first"},
	{0, "file ", "an AOF manifest; give it by a name that ends in .manifest, or give its folder"},
	{0, "version https://git-lfs", "a Git LFS pointer; fetch the real file with git lfs pull"},
	{0, "UkVESVMw", "a snapshot in Base64; pipe it through base64 -d"},
	{0, "VkFMS0VZ", "a snapshot in Base64; pipe it through base64 -d"},
}

// Identify says what a file that is no snapshot appears to be, and what to do.
func Identify(start []byte) string {
	const enough = 512
	start = start[:min(len(start), enough)]
	for _, f := range foreignFormats {
		if len(start) > f.offset && bytes.HasPrefix(start[f.offset:], []byte(f.magic)) {
			return "it is " + f.what
		}
	}
	text := bytes.TrimLeft(bytes.TrimPrefix(start, []byte("\xef\xbb\xbf")), " \t\r\n")
	switch {
	case IsCommands(start):
		return "it is a plain AOF, of commands with no base snapshot; rdbzl log lists them, and rdbzl convert makes a snapshot of them"
	case len(text) > 0 && strings.ContainsRune("{[", rune(text[0])):
		return "it is JSON; rdbzl import turns an export into a snapshot"
	case len(text) > 0 && text[0] == '<':
		return "it is HTML or XML, perhaps the error page of a failed download"
	case len(text) > 0 && text[0] == '-':
		line, _, _ := bytes.Cut(text, []byte("\r"))
		return fmt.Sprintf("it is a server's error reply, %.80q", line)
	case len(bytes.Trim(start, "\x00")) == 0:
		return "it starts with zero bytes, as after a crash; rdbzl salvage can search the rest"
	case utf8.Valid(start) && bytes.IndexByte(start, 0) < 0:
		return fmt.Sprintf("it is text that starts with %.24q", start)
	}
	return fmt.Sprintf("it starts with the bytes % x, not with REDIS or VALKEY", start[:min(len(start), 9)])
}
