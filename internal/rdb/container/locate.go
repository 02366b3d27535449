package container

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

const summarySuffix = "summary.dfs"

// ErrPlainFolder marks a folder that is neither an AOF nor a Dragonfly set.
var ErrPlainFolder = errors.New("is a folder; name the snapshot to read")

// A Location is the files that make up one snapshot.
type Location struct {
	Files []string
	// LaterCommands counts the bytes of an AOF's incremental files.
	LaterCommands int64
}

// Locate finds the snapshot that path stands for. For an AOF that is its base.
func Locate(path string) (Location, error) {
	aof, err := LocateAOF(path)
	if err != nil {
		return Location{}, err
	} else if aof != nil {
		return aof.base()
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return Location{}, err
	case info.IsDir():
		return locateInFolder(path)
	case strings.HasSuffix(path, summarySuffix):
		return locateShards(path)
	}
	return Location{Files: []string{path}}, nil
}

// Size returns the size of all the files, or 0 if one is no regular file.
func (l Location) Size() (total int64) {
	for _, name := range l.Files {
		info, err := os.Stat(name)
		if err != nil || !info.Mode().IsRegular() {
			return 0
		}
		total += info.Size()
	}
	return total
}

func locateInFolder(folder string) (Location, error) {
	names, err := fileNames(folder)
	if err != nil {
		return Location{}, err
	}
	summaries := slices.DeleteFunc(names, func(name string) bool { return !strings.HasSuffix(name, summarySuffix) })
	if len(summaries) == 0 {
		return Location{}, fmt.Errorf("%s %w", folder, ErrPlainFolder)
	}
	if len(summaries) > 1 {
		return Location{}, fmt.Errorf("%s holds %d Dragonfly summaries; name the one to read", folder, len(summaries))
	}
	return locateShards(filepath.Join(folder, summaries[0]))
}

// fileNames returns the names in a folder, but for its folders, in order.
func fileNames(folder string) (names []string, err error) {
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		if !entry.IsDir() {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

// locateShards finds NAME-0000.dfs and so on beside NAME-summary.dfs.
func locateShards(summary string) (Location, error) {
	folder, name := filepath.Split(summary)
	entries, err := os.ReadDir(filepath.Join(folder, "."))
	if err != nil {
		return Location{}, err
	}
	prefix := strings.TrimSuffix(name, summarySuffix)
	files := []string{summary}
	for _, entry := range entries { // sorted by name
		digits, hasPrefix := strings.CutPrefix(entry.Name(), prefix)
		digits, hasSuffix := strings.CutSuffix(digits, ".dfs")
		shard, err := strconv.ParseUint(digits, 10, 16)
		if !hasPrefix || !hasSuffix || len(digits) != 4 || err != nil {
			continue
		}
		if int(shard) != len(files)-1 {
			return Location{}, missingShard(prefix, len(files)-1)
		}
		files = append(files, folder+entry.Name())
	}
	if len(files) == 1 {
		return Location{}, missingShard(prefix, 0)
	}
	return Location{Files: files}, nil
}

func missingShard(prefix string, shard int) error {
	return rdberr.New(format.ErrTruncated, "the Dragonfly shard file %q is missing; keep the whole set in one folder", fmt.Sprintf("%s%04d.dfs", prefix, shard))
}
