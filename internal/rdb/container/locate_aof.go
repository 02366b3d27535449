package container

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

const (
	manifestSuffix = ".manifest"
	// temporaryPrefix starts the name of a file that a server has not finished.
	temporaryPrefix = "temp-"
)

var (
	partName     = regexp.MustCompile(`^(.+)\.(\d{1,18})\.(base\.rdb|base\.aof|incr\.aof)(?:\.(?:gz|lz4|zst))?$`)
	logName      = regexp.MustCompile(`(?i)\.aof(\.(gz|lz4|zst))?$`)
	snapshotName = regexp.MustCompile(`(?i)\.rdb(\.(gz|lz4|zst))?$`)
)

// IsLogName reports whether a file is named like an AOF.
func IsLogName(name string) bool { return logName.MatchString(name) }

// IsSnapshotName reports whether a file is named like a snapshot.
func IsSnapshotName(name string) bool { return snapshotName.MatchString(name) }

// An AOF is the files of an append-only file, as far as a folder has them.
type AOF struct {
	Folder string
	// Manifest has the files to load. If there is none, or it is damaged, that is
	// only the newest base.
	Manifest
	// ManifestName is empty if there is none, and ManifestErr says what is wrong
	// with one that cannot be read.
	ManifestName string
	ManifestErr  *format.Error
	// Single says that Base is a whole AOF, of the kind that has no manifest.
	Single bool
	// Strays are files that may hold later writes but are not listed, the bases
	// first and each kind in order.
	Strays []Part
}

// A Part is a file that is named like one of a multi-part AOF.
type Part struct {
	Name   string
	Seq    int64
	IsBase bool

	prefix string
}

// ParsePartName reads a name such as "appendonly.aof.2.incr.aof".
func ParsePartName(name string) (Part, bool) {
	match := partName.FindStringSubmatch(name)
	if match == nil || strings.HasPrefix(name, temporaryPrefix) {
		return Part{}, false
	}
	seq, _ := strconv.ParseInt(match[2], 10, 64) // the pattern bounds it
	return Part{name, seq, match[3] != "incr.aof", match[1]}, true
}

// Path returns the path of one of the AOF's files.
func (a *AOF) Path(name string) string { return filepath.Join(a.Folder, name) }

// Listed returns the names of the files to load, in order.
func (a *AOF) Listed() []string {
	if a.Base == "" {
		return a.Incremental
	}
	return append([]string{a.Base}, a.Incremental...)
}

// LocateAOF returns the AOF that a folder or a manifest stands for, or nil. Files
// that are missing or damaged are no error here, so that salvage can go on.
func LocateAOF(path string) (*AOF, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case !info.IsDir() && strings.HasSuffix(path, manifestSuffix):
		names, _ := fileNames(filepath.Dir(path)) // a folder that cannot be listed has no strays to show
		return readManifest(filepath.Dir(path), filepath.Base(path), names)
	case !info.IsDir():
		return nil, nil
	}
	names, err := fileNames(path)
	if err != nil {
		return nil, err
	}
	indexes := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		return !strings.HasSuffix(name, summarySuffix) && (!strings.HasSuffix(name, manifestSuffix) || isLeftover(name, names))
	})
	manifests := slices.DeleteFunc(slices.Clone(indexes), func(name string) bool { return strings.HasSuffix(name, summarySuffix) })
	switch {
	case len(indexes) == 0:
		return withoutManifest(path, names)
	case len(manifests) == 0:
		return nil, nil
	case len(indexes) > 1:
		return nil, fmt.Errorf("%s holds %d AOF manifests or Dragonfly summaries; name the one to read", path, len(indexes))
	}
	return readManifest(path, manifests[0], names)
}

// isLeftover reports whether a manifest is one that a server was still writing,
// and not that of an AOF whose own name starts with "temp-".
func isLeftover(manifest string, names []string) bool {
	ownsFile := func(name string) bool {
		match := partName.FindStringSubmatch(name)
		return match != nil && match[1]+manifestSuffix == manifest
	}
	return strings.HasPrefix(manifest, temporaryPrefix) && !slices.ContainsFunc(names, ownsFile)
}

func partsAmong(names []string) (parts []Part) {
	for _, name := range names {
		if part, ok := ParsePartName(name); ok {
			parts = append(parts, part)
		}
	}
	slices.SortStableFunc(parts, func(a, b Part) int {
		if a.IsBase == b.IsBase {
			return cmp.Compare(a.Seq, b.Seq)
		} else if a.IsBase {
			return -1
		}
		return 1
	})
	return parts
}

func readManifest(folder, name string, names []string) (*AOF, error) {
	a := &AOF{Folder: folder, ManifestName: name}
	file, err := os.Open(a.Path(name))
	if err != nil {
		return nil, err
	}
	a.Manifest, err = ParseManifest(file)
	_ = file.Close() // it was only read
	parts := slices.DeleteFunc(partsAmong(names), func(p Part) bool { return p.prefix+manifestSuffix != name })
	a.ManifestErr = rdberr.As(err)
	if a.ManifestErr != nil {
		a.inferFrom(parts)
		return a, nil //nolint:nilerr // the fault is kept in ManifestErr
	}
	// What is older than the listed files is left over from before a rewrite.
	a.Strays = slices.DeleteFunc(parts, func(p Part) bool {
		listed := slices.Contains(a.Listed(), p.Name) || slices.Contains(a.history, p.Name)
		return listed || p.IsBase && p.Seq <= a.baseSeq || !p.IsBase && p.Seq <= a.lastSeq
	})
	return a, err
}

// inferFrom takes the newest base, and as strays the incremental files that may
// follow it. Each rewrite starts one, so none has a lower number than its base.
func (a *AOF) inferFrom(parts []Part) {
	a.Manifest = Manifest{}
	for _, p := range parts {
		if p.IsBase {
			a.Base, a.baseSeq = p.Name, p.Seq
		} else if p.Seq >= a.baseSeq {
			a.Strays = append(a.Strays, p)
		}
	}
}

func withoutManifest(folder string, names []string) (*AOF, error) {
	parts := partsAmong(names)
	others := slices.DeleteFunc(names, func(name string) bool {
		_, isPart := ParsePartName(name)
		return isPart || strings.HasPrefix(name, temporaryPrefix) || !IsLogName(name) && !IsSnapshotName(name)
	})
	hasLog := slices.ContainsFunc(parts, func(p Part) bool { return IsLogName(p.Name) })
	mixed := len(others) > 0 || slices.ContainsFunc(parts, func(p Part) bool { return p.prefix != parts[0].prefix })
	a := &AOF{Folder: folder}
	switch {
	case len(parts) == 0 && len(others) == 1 && IsLogName(others[0]):
		a.Base, a.Single = others[0], true
	case !hasLog && (mixed || len(parts) != 1): // snapshots, of which some may have been bases
		return nil, nil
	case mixed:
		return nil, fmt.Errorf("%s holds files of an AOF with no manifest among other snapshots or logs; name the file to read, or move the AOF to a folder of its own", folder)
	default:
		a.inferFrom(parts)
	}
	return a, nil
}

// Missing returns the error for a listed file that cannot be opened.
func (a *AOF) Missing(name string, err error) error {
	if !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return rdberr.New(format.ErrTruncated, "the AOF manifest lists the file %q, which is missing, so a server refuses to start", name)
}

func (a *AOF) base() (Location, error) {
	if a.ManifestErr != nil {
		return Location{}, a.ManifestErr
	}
	var location Location
	names := slices.Clone(a.Listed())
	for _, stray := range a.Strays {
		names = append(names, stray.Name)
	}
	for _, name := range names {
		info, err := os.Stat(a.Path(name))
		switch {
		case err != nil:
			return Location{}, a.Missing(name, err)
		case name == a.Base:
			location.Files = []string{a.Path(name)}
		default:
			location.LaterCommands += info.Size()
		}
	}
	if a.Base == "" {
		return Location{}, rdberr.New(format.ErrUnsupported, "the AOF has no base snapshot, only commands; rdbzl log lists them, and rdbzl convert makes a snapshot of them")
	}
	return location, nil
}
