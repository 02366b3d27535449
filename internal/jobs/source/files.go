package source

import (
	"errors"
	"os"
	"path/filepath"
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

// paths returns the files to read, and the others that belong with them.
func (r Ref) paths(baseOnly bool) (read, others []string) {
	folder, _ := container.LocateAOF(r.Name) // Open reports what is wrong
	if folder == nil {
		location, _ := r.Locate()
		return location.Files, nil
	}
	others = []string{folder.Path(folder.ManifestName)}
	for _, stray := range folder.Strays {
		others = append(others, folder.Path(stray.Name))
	}
	for _, name := range folder.Listed() {
		if baseOnly && name != folder.Base {
			others = append(others, folder.Path(name))
		} else {
			read = append(read, folder.Path(name))
		}
	}
	return read, others
}

// size returns the number of bytes to read, or 0 if that is not known.
func (r Ref) size(baseOnly bool) int64 {
	if r.Stream == nil {
		read, _ := r.paths(baseOnly)
		return container.Location{Files: read}.Size()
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
	read, others := r.paths(false)
	names := slices.Concat([]string{r.Name}, read, others)
	return slices.ContainsFunc(names, func(name string) bool { return isOther(os.Stat(name)) })
}

// Expand returns the snapshots in a folder of them, and any other input as it is.
func (r Ref) Expand() []Ref {
	if _, err := r.Locate(); !errors.Is(err, container.ErrPlainFolder) {
		return []Ref{r}
	}
	entries, _ := os.ReadDir(r.Name) // Locate has just read it
	var refs []Ref
	for _, entry := range entries {
		if !entry.IsDir() && container.IsSnapshotName(entry.Name()) {
			refs = append(refs, Ref{Name: filepath.Join(r.Name, entry.Name())})
		}
	}
	if len(refs) == 0 {
		return []Ref{r}
	}
	return refs
}
