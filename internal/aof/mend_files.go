package aof

import (
	"fmt"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// chooseFiles returns the files of commands in order. A missing one has no bytes.
func (m *mender) chooseFiles() ([]part, error) {
	folder := m.folder
	if folder == nil {
		return m.parts, nil
	}
	base, names := folder.Base, slices.Clone(folder.Incremental)
	if !m.options.Log.BaseOnly {
		base, names = m.addStrays(base, names)
	}
	if base == "" && (folder.ManifestName == "" || folder.ManifestErr != nil) {
		m.addGap(Gap{File: "the base file", Cause: "it is missing"}, false)
	}
	m.base, m.baseErr, m.parts = nil, nil, nil
	if m.options.Log.BaseOnly {
		names = nil
	}
	for _, name := range slices.Concat([]string{base}, names) {
		if name == "" {
			continue
		}
		f, err := m.openFile(folder.Path(name))
		switch {
		case rdberr.As(folder.Missing(name, err)) != nil:
			m.parts, err = append(m.parts, part{file: &file{name: name}}), nil
		case err == nil && name == base:
			err = m.addBase(f)
		default:
			m.parts = append(m.parts, part{file: f})
		}
		if err != nil {
			return nil, err
		}
	}
	return m.parts, nil
}

// addStrays takes in the files that the manifest should have listed.
func (m *mender) addStrays(base string, names []string) (string, []string) {
	folder := m.folder
	if folder.ManifestErr != nil {
		m.assume("the manifest %q is of no use (%s), so the files are found by their names", folder.ManifestName, folder.ManifestErr.Reason)
	} else if folder.ManifestName == "" {
		m.assume("the manifest, which is missing, listed the newest base and the files after it")
	}
	for _, stray := range folder.Strays {
		m.assume("%q belongs to the AOF, although no manifest lists it", stray.Name)
		if stray.IsBase { // a rewrite ended while the folder was being copied
			base, names = stray.Name, filesAfterNewBase(names, folder.Strays)
			continue
		}
		before, _ := container.ParsePartName(base)
		before.Seq--
		if len(names) > 0 {
			before, _ = container.ParsePartName(names[len(names)-1])
		}
		if stray.Seq <= before.Seq {
			continue
		}
		// A failed rewrite also uses up a number, so only a hole between two files is sure.
		if len(names) > 0 && before.Name != "" && stray.Seq > before.Seq+1 {
			names = append(names, fmt.Sprintf("the incremental file number %d", before.Seq+1))
		}
		names = append(names, stray.Name)
	}
	return base, names
}

// filesAfterNewBase returns those of the listed files that a stray base does not
// hold. Each rewrite starts a file, whether or not it succeeds, so the numbers do not
// tell. Only the last can be that of the base's own rewrite, and it is not if it
// is also the first, or if the rewrite's file is a stray too.
func filesAfterNewBase(listed []string, strays []container.Part) []string {
	if len(listed) < 2 || slices.ContainsFunc(strays, func(p container.Part) bool { return !p.IsBase }) {
		return nil
	}
	return listed[len(listed)-1:]
}

// unwrapped returns a file's content, as far as its compression is intact.
func (m *mender) unwrapped(f *file) (plain *file, fault *format.Error, err error) {
	plain = &file{f.name, f.at, 0}
	stream, err := m.unwrap(f.reader(), m.options.silent)
	if err == nil {
		defer stream.Close()
		plain = f
		if len(stream.Layers) > 0 {
			plain, err = m.keep(f.name, stream)
		}
	}
	if fault := rdberr.As(err); fault != nil {
		return plain, fault, nil
	}
	return plain, nil, err
}
