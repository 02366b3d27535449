package snapshot

import (
	"context"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
)

// MemoryOptions adjust [Memory]. A nil pointer gives the defaults.
type MemoryOptions struct {
	Read   ReadOptions
	Filter Filter
	// Target is the server to measure for, such as "redis-8.2". The default is
	// the server that wrote each file.
	Target string
}

// A KeyMemory describes one key and the memory that it takes in a server.
type KeyMemory struct {
	// File is the name of the input that holds the key.
	File string
	DB   int
	Key  string
	Type format.Type
	// Encoding is what OBJECT ENCODING says once the key is loaded.
	Encoding string
	Elements uint64
	// MemoryBytes is what MEMORY USAGE key SAMPLES 0 says once the key is loaded.
	MemoryBytes int64
	// FileBytes is what the key takes in the snapshot.
	FileBytes int64
	// ExpireMS is the key's expiry in Unix milliseconds, if HasExpiry is set.
	HasExpiry bool
	ExpireMS  int64
}

// A MemoryResult sums the keys that were measured.
type MemoryResult struct {
	Keys        int64
	MemoryBytes int64
}

// Memory measures each key as a 64-bit server with default settings would hold
// it; docs/memory.md says how closely. It calls each for one key at a time, in
// the order of the files, though not on the caller's goroutine. each may keep
// what it is given, and may be nil. An error from it ends the job.
func Memory(ctx context.Context, in Input, options *MemoryOptions, each func(*KeyMemory) error) (*MemoryResult, error) {
	o := orZero(options)
	group := o.Read.newGroup(ctx)
	defer group.Close()
	target, err := servers.Parse(o.Target)
	if err != nil {
		return nil, err
	}
	sources, err := in.addTo(group)
	if err != nil {
		return nil, err
	}
	measure := keystats.Options{Filter: o.Filter.internal()}
	if target != nil {
		measure.Server = &target.Server
	}
	result := new(MemoryResult)
	err = measure.InOrder(sources, func(_ *keystats.File, turn *parallel.Turn) keystats.Sink {
		return &memorySink{each: each, turn: turn, result: result}
	})
	if err != nil {
		return nil, publicError(err)
	}
	return result, nil
}

// A memorySink holds one worker's keys until it is that worker's turn.
type memorySink struct {
	each   func(*KeyMemory) error
	turn   *parallel.Turn
	result *MemoryResult
	keys   []*KeyMemory
}

func (s *memorySink) Add(r *keystats.Row) error {
	const mostHeld = 16 << 10
	s.keys = append(s.keys, &KeyMemory{
		File: r.File.Name, DB: r.DB, Key: string(r.Key), Type: r.Type, Encoding: r.Usage.Encoding, Elements: r.Elements,
		MemoryBytes: int64(r.Bytes), FileBytes: r.FileBytes, HasExpiry: r.HasExpiry, ExpireMS: r.ExpireMS,
	})
	if len(s.keys) < mostHeld {
		return nil
	}
	return s.Commit()
}

func (s *memorySink) Commit() error {
	keys := s.keys
	s.keys = s.keys[:0]
	if err := s.turn.Wait(); err != nil {
		return err
	}
	for _, key := range keys {
		s.result.Keys++
		s.result.MemoryBytes += key.MemoryBytes
		if s.each == nil {
			continue
		}
		if err := s.each(key); err != nil {
			return err
		}
	}
	return nil
}
