package migrate

import (
	"cmp"
	"io"
	"maps"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// A Part is one output of a split.
type Part struct {
	// Number is the shard's index, or the database.
	Number int
	Keys   uint64
	// OtherDBKeys counts those of the keys that are not in database 0.
	OtherDBKeys uint64

	out *encode.Encoder
}

type splitter struct {
	job    *Job
	create func(number int) (io.Writer, error)
	// owners is nil for a split by database.
	owners []int
	parts  map[int]*Part
	// shared holds the records that every part gets, with their versions.
	shared []sharedRecord
	last   *Part
}

type sharedRecord struct {
	*format.Record
	source *decode.Decoder
}

// Split writes a snapshot for each shard or, given no shards, for each database
// that has keys. Function libraries and module aux data go into all of them.
func (j *Job) Split(shards []Shard, create func(number int) (io.Writer, error), accept func() error) (parts []*Part, err error) {
	s := &splitter{job: j, create: create, parts: map[int]*Part{}}
	defer func() {
		for _, part := range s.parts {
			part.out.Abandon()
		}
	}()
	if len(shards) > 0 {
		s.owners, err = SlotOwners(shards)
		if err != nil {
			return nil, err
		}
	}
	for number := range shards {
		if _, err := s.part(number); err != nil {
			return nil, err
		}
	}
	if err := j.inOrder(s.write); err != nil {
		return nil, err
	}
	if len(s.parts) == 0 { // or the libraries of a snapshot with no keys would be lost
		if _, err := s.part(0); err != nil {
			return nil, err
		}
	}
	if err := accept(); err != nil {
		return nil, err
	}
	parts = slices.SortedFunc(maps.Values(s.parts), func(a, b *Part) int { return cmp.Compare(a.Number, b.Number) })
	for _, part := range parts {
		if err := part.out.Close(); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

func (s *splitter) part(number int) (*Part, error) {
	if part := s.parts[number]; part != nil {
		return part, nil
	}
	w, err := s.create(number)
	if err != nil {
		return nil, err
	}
	options, first := s.job.Encoder, len(s.parts) == 0
	options.BufferSize = 32 << 10 // there may be thousands of parts
	options.OnLoss = func(l format.Loss) error {
		if l.HasKey || first || l.Kind == format.LossMemberExpiry { // what all parts share counts once
			return s.job.Losses.Add(l)
		}
		return nil
	}
	part := &Part{Number: number}
	part.out, err = encode.New(w, s.job.version, options)
	if err != nil {
		return nil, err
	}
	s.parts[number] = part
	for _, r := range s.shared {
		if err := part.out.Copy(r.Record, r.source); err != nil {
			return nil, err
		}
	}
	return part, nil
}

func (s *splitter) write(t *Transform, r *format.Record, d *decode.Decoder) (err error) {
	if !r.Type.IsKey() {
		return s.share(r, d)
	}
	number := r.DB
	if s.owners != nil {
		number = s.owners[SlotOf(r.Key)]
	}
	s.last = nil
	if number == Unassigned {
		return s.job.Losses.Add(format.Loss{Kind: loss.Unassigned, Count: 1, DB: r.DB, Key: r.Key, HasKey: true})
	}
	s.last, err = s.part(number)
	if err != nil {
		return err
	}
	if err := t.write(s.last.out, r, d); err != nil {
		return err
	}
	if s.last.out.Holds(r) && !d.Empty() {
		s.last.Keys++
		if r.DB != 0 {
			s.last.OtherDBKeys++
		}
	}
	return nil
}

func (s *splitter) share(r *format.Record, d *decode.Decoder) error {
	switch role := rules.RoleOf(r.Name); {
	case r.Type == format.TypeSizeHint, r.Type == format.TypeSlotInfo, r.Type == format.TypeAux && role == rules.Transient:
		return nil
	case r.Type == format.TypeAux && role == rules.MemberExpiry:
		if s.last == nil {
			return nil
		}
		return s.last.out.Copy(r, d)
	}
	s.shared = append(s.shared, sharedRecord{r.Clone(), d})
	for _, part := range s.parts {
		if err := part.out.Copy(r, d); err != nil {
			return err
		}
	}
	return nil
}
