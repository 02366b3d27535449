package source

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/rdbzl/rdbzl/internal/rdb/container"
)

// Locate returns the files that make up the input.
func (r Ref) Locate() (container.Location, error) {
	if r.Stream != nil {
		return container.Location{Files: []string{r.Name}}, nil
	}
	return container.Locate(r.Name)
}

// size returns the number of bytes to read, or 0 if that is not known.
func (r Ref) size() int64 {
	if r.Stream == nil {
		location, _ := r.Locate() // Open reports what is wrong
		return location.Size()
	}
	if file, isFile := r.Stream.(*os.File); isFile {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return info.Size()
		}
	}
	return 0
}

// includes reports whether other is one of the input's own files.
func (r Ref) includes(other os.FileInfo) bool {
	isOther := func(own os.FileInfo, err error) bool { return err == nil && os.SameFile(own, other) }
	if r.Stream != nil {
		file, isFile := r.Stream.(*os.File)
		return isFile && isOther(file.Stat())
	}
	location, _ := r.Locate() // Open reports what is wrong
	names := slices.Concat([]string{r.Name}, location.Files, location.Companions)
	return slices.ContainsFunc(names, func(name string) bool { return isOther(os.Stat(name)) })
}

var snapshotName = regexp.MustCompile(`(?i)\.rdb(\.(gz|lz4|zst))?$`)

// Expand returns the snapshots in a folder of them, and any other input as it is.
func (r Ref) Expand() []Ref {
	if _, err := r.Locate(); !errors.Is(err, container.ErrPlainFolder) {
		return []Ref{r}
	}
	entries, _ := os.ReadDir(r.Name) // Locate has just read it
	var refs []Ref
	for _, entry := range entries {
		if !entry.IsDir() && snapshotName.MatchString(entry.Name()) {
			refs = append(refs, Ref{Name: filepath.Join(r.Name, entry.Name())})
		}
	}
	if len(refs) == 0 {
		return []Ref{r}
	}
	return refs
}
