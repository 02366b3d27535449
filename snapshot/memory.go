package snapshot

import (
	"context"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/jobs/memmodel"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
)

// MemoryOptions adjust [Memory]. A nil pointer gives the defaults.
type MemoryOptions struct {
	Read   ReadOptions
	Filter Filter
	// Target is the server to measure for, such as "redis-8.2". The default is
	// the server that wrote each file.
	Target string
	// Allocator is the server's build of jemalloc: "bundled", as in the servers'
	// source and Docker images, or "system", as in Debian's and Ubuntu's packages.
	// The default is "system" for Redis 7.0 and "bundled" for the others.
	Allocator string
}

func (o *MemoryOptions) start(group *source.Group) (*keystats.Job, error) {
	return keystats.Options{Filter: o.Filter.internal(), Target: o.Target, Allocator: memmodel.Allocator(o.Allocator), NoteModels: true}.Start(group)
}

// A KeyMemory describes one key and the memory that it takes in a server.
type KeyMemory struct {
	// File is the name of the input that holds the key.
	File string
	DB   int
	Name string
	// Expires is the zero Time for a key that never expires.
	Expires time.Time
	Type    format.Type
	// Encoding is what OBJECT ENCODING says once the key is loaded.
	Encoding string
	Elements uint64
	// MemoryBytes is what MEMORY USAGE key SAMPLES 0 says once the key is loaded.
	MemoryBytes int64
	// FileBytes is what the key takes in the snapshot.
	FileBytes int64
}

func keyMemoryOf(r *keystats.Row) KeyMemory {
	return KeyMemory{
		File: r.File.Name, DB: r.DB, Name: string(r.Key), Expires: timeOf(r.ExpireMS, r.HasExpiry), Type: r.Type,
		Encoding: r.Usage.Encoding, Elements: r.Elements, MemoryBytes: int64(r.Bytes), FileBytes: r.FileBytes,
	}
}

// A MemoryResult sums the keys that were measured.
type MemoryResult struct {
	Keys        int64
	MemoryBytes int64
	// UsedMemoryBytes is by how much used_memory grows when a server loads them,
	// or one server for each file. It includes what MEMORY USAGE leaves out.
	UsedMemoryBytes int64
}

// Memory measures each key as a 64-bit server with default settings would hold
// it; docs/memory.md says how closely. It calls each for one key at a time, in
// the order of the files, though not on the caller's goroutine. each may keep
// what it is given, and may be nil. An error from it ends the job.
func Memory(ctx context.Context, in Input, options *MemoryOptions, each func(*KeyMemory) error) (*MemoryResult, error) {
	o := orZero(options)
	group := o.Read.newGroup(ctx)
	defer group.Close()
	job, err := o.start(group)
	if err != nil {
		return nil, err
	}
	sources, err := in.addTo(group)
	if err != nil {
		return nil, err
	}
	result := new(MemoryResult)
	files, err := job.InOrder(sources, func(_ *keystats.File, turn *parallel.Turn) keystats.Sink {
		return &memorySink{each: each, turn: turn, result: result}
	})
	if err != nil {
		return nil, publicError(err)
	}
	result.UsedMemoryBytes = int64(keystats.UsedBytes(files))
	return result, nil
}

// A memorySink holds one worker's keys until it is that worker's turn.
type memorySink struct {
	each   func(*KeyMemory) error
	turn   *parallel.Turn
	result *MemoryResult
	own    MemoryResult
	keys   []*KeyMemory
	_      parallel.Padding
}

func (s *memorySink) Add(r *keystats.Row) error {
	const mostHeld = 16 << 10
	s.own.Keys, s.own.MemoryBytes = s.own.Keys+1, s.own.MemoryBytes+int64(r.Bytes)
	if s.each != nil {
		s.keys = append(s.keys, new(keyMemoryOf(r)))
	}
	if len(s.keys) < mostHeld {
		return nil
	}
	return s.Commit()
}

func (s *memorySink) Commit() error {
	keys, own := s.keys, s.own
	s.keys, s.own = s.keys[:0], MemoryResult{}
	if err := s.turn.Wait(); err != nil {
		return err
	}
	s.result.Keys, s.result.MemoryBytes = s.result.Keys+own.Keys, s.result.MemoryBytes+own.MemoryBytes
	for _, key := range keys {
		if err := s.each(key); err != nil {
			return err
		}
	}
	return nil
}
