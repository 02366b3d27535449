package rdbtest

import (
	"bytes"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/snapshot"
)

// Options say what to generate. A nil pointer gives the defaults.
type Options struct {
	// Target is the server that must load the snapshot, such as "valkey-9.0", or
	// an RDB version such as "9". The default is "redis-7.0", whose files every
	// later server loads.
	Target string
	// Keys is how many keys to make, up to 100,000. The default is 1 to 12.
	Keys int
	// Small leaves out the rare values with tens of thousands of elements, and
	// strings over 16 KiB or so. A fuzzer runs faster without them.
	Small bool
	// Encodings, if set, are the only ones to use. The first keys have them in order.
	Encodings []format.Encoding
	// EntryEncoding, if set, is the form of each ziplist or listpack entry that it
	// can hold: a name from ziplist.Encoding or listpack.Encoding, such as "int64".
	EntryEncoding string
	// PrevLenWidth, if set, is the width of every prevlen in a ziplist: 1 or 5.
	PrevLenWidth int
}

func (o *Options) internal() generate.Options {
	if o == nil {
		return generate.Options{}
	}
	return generate.Options(*o)
}

// A Snapshot is a generated file and what a server holds after loading it. The
// content is what the generator meant to write, and was not read from the bytes.
type Snapshot struct {
	Bytes []byte
	// Keys are in the order of the file.
	Keys []snapshot.Key
	// Records is the content as [snapshot.Export] writes it. It also has what
	// Keys lacks, such as function libraries and the counters of a stream.
	Records []byte
}

// Input returns the file as the input of one job.
func (s *Snapshot) Input() snapshot.Input {
	return snapshot.FromReader("generated.rdb", bytes.NewReader(s.Bytes))
}

// Generate returns the valid snapshot of a seed. It fails only on wrong options.
// One release of this package gives the same bytes for the same seed and options
// on every machine. A later one may give others, so keep files rather than seeds.
//
// Across seeds it makes every encoding and opcode that the target loads without
// modules, both sides of each length and integer boundary, and forms that servers
// load but seldom write. No key has expired, and none is beyond database 15.
func Generate(seed uint64, options *Options) (*Snapshot, error) {
	return snapshotOf(generate.File(generate.Seeded(seed), options.internal()))
}

// GenerateFrom is like [Generate], but takes its choices from a fuzzer's bytes,
// which may be any. A small change to them makes a small change to the snapshot.
func GenerateFrom(choices []byte, options *Options) (*Snapshot, error) {
	return snapshotOf(generate.File(generate.Scripted(choices), options.internal()))
}

func snapshotOf(made *generate.Snapshot, err error) (*Snapshot, error) {
	if err != nil {
		return nil, err
	}
	s := &Snapshot{Bytes: made.Bytes, Records: made.Records, Keys: make([]snapshot.Key, len(made.Keys))}
	for i := range made.Keys {
		s.Keys[i] = keyOf(&made.Keys[i])
	}
	return s, nil
}

// GenerateBlob returns a valid ziplist, listpack, intset or zipmap, and its
// entries. It ignores the options Keys and Encodings.
func GenerateBlob(kind format.BlobKind, seed uint64, options *Options) (blob []byte, entries []string, err error) {
	return generate.Blob(generate.Seeded(seed), kind, options.internal())
}
