package snapshot

import (
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/atomicfile"
	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/keyslot"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// Slot returns the cluster slot of a key, honouring its hash tag.
func Slot(key string) int { return keyslot.Of([]byte(key)) }

// A Shard is the slots of one cluster node.
type Shard []format.SlotRange

// EvenShards divides the slots among n shards, as redis-cli --cluster create
// does. It returns nil unless n is from 1 to 16384.
func EvenShards(n int) (shards []Shard) {
	if n < 1 || n > wire.Slots {
		return nil
	}
	for _, shard := range migrate.EvenShards(n) {
		shards = append(shards, Shard(shard))
	}
	return shards
}

// String returns the slots as in "0-5460,6000".
func (s Shard) String() string { return migrate.Shard(s).String() }

// SplitOptions adjust [Split]. Exactly one of Shards and ByDB must be set.
type SplitOptions struct {
	ConvertOptions
	// Shards asks for shard-N.rdb for each. A key in none of them is a loss.
	Shards []Shard
	// ByDB asks for db-N.rdb for each database that has keys.
	ByDB        bool
	Compression Compression
}

// A SplitResult says what was written.
type SplitResult struct {
	ConvertResult
	Parts []Part
}

// A Part is one file of a split.
type Part struct {
	Path string
	// Number is the shard's index, or the database.
	Number int
	Keys   uint64
	// Backup is as in [ConvertResult], whose own Backup a split leaves empty.
	Backup string
}

// Split writes a snapshot for each shard or database into a folder, which it
// makes if need be. Each gets all function libraries. The files appear
// together, or none does.
func Split(ctx context.Context, in Input, folder string, options *SplitOptions) (*SplitResult, error) {
	s := &splitting{SplitOptions: orZero(options), folder: folder}
	for _, shard := range s.Shards {
		s.shards = append(s.shards, migrate.Shard(shard))
	}
	if _, err := migrate.SlotOwners(s.shards); err != nil {
		return nil, rdberr.BadOptions("%v", err)
	}
	if s.ByDB == (len(s.Shards) > 0) {
		return nil, rdberr.BadOptions("set either the option Shards or the option ByDB")
	}
	result, err := s.run(ctx, in, migrate.Plan{}, s.write)
	if err != nil {
		return nil, err
	}
	return &SplitResult{*result, s.parts}, nil
}

type splitting struct {
	*SplitOptions
	folder string
	shards []migrate.Shard
	parts  []Part
}

func (s *splitting) path(number int) string {
	name := fmt.Sprintf("db-%d.rdb", number)
	if !s.ByDB {
		name = fmt.Sprintf("shard-%0*d.rdb", len(strconv.Itoa(len(s.shards)-1)), number)
	}
	return filepath.Join(s.folder, name+container.Compression(s.Compression).Suffix())
}

func (s *splitting) write(w *snapshotWriter, job *migrate.Job) (*ConvertResult, error) {
	options := w.encoderOptions(container.Compression(s.Compression))
	if _, err := os.Stat(s.folder); err != nil {
		defer os.Remove(s.folder) // succeeds only if the split left it empty
	}
	if err := os.MkdirAll(s.folder, 0o777); err != nil { //nolint:gosec // the umask decides, as for mkdir
		return nil, err
	}
	files := map[string]*atomicfile.File{}
	defer func() {
		for _, file := range files {
			file.Discard()
		}
	}()
	parts, err := job.Split(migrate.Split{Shards: s.shards, Encoder: options, Accept: w.acceptLosses, Create: func(number int) (io.Writer, error) {
		path := s.path(number)
		to := ToFile(path).Compressed(s.Compression).beside(w.group)
		if len(s.shards) > to.Threads || s.ByDB { // each thread of each file takes memory
			to.Threads = 1
		}
		file, err := to.Open()
		if err == nil {
			files[path] = file
		}
		return file, err
	}})
	if err != nil {
		return nil, err
	}
	var census encode.Census
	for _, part := range parts {
		files[s.path(part.Number)].NoKeys = part.Keys == 0
		census.Add(part.Census)
	}
	if err := atomicfile.Commit(slices.Collect(maps.Values(files))...); err != nil {
		return nil, err
	}
	for _, part := range parts {
		path := s.path(part.Number)
		s.parts = append(s.parts, Part{path, part.Number, part.Keys, noteBackup(w.group, files[path].Backup)})
	}
	s.warn(w.group, files, census)
	return w.conclude(census), nil
}

func (s *splitting) warn(group *source.Group, written map[string]*atomicfile.File, census encode.Census) {
	for _, ref := range (source.Ref{Name: s.folder}).Expand() {
		if written[ref.Name] == nil && ref.Name != s.folder {
			group.Notef(format.NoteJobWarning, "%s was already in the folder, and is no part of this split", ref.Name)
		}
	}
	if census.OtherDBKeys > 0 && !s.ByDB {
		group.Notef(format.NoteJobWarning, "the output has %s outside database 0, and a Redis cluster node refuses such a file; keep database 0 with the option Filter.DB, or move them there with the option Transform.MoveDB", counted(census.OtherDBKeys, "key"))
	}
}
