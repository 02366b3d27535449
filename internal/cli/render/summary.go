package render

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// A Summary is what info shows. Its JSON form is part of the contract.
type Summary struct {
	Files []FileSummary `json:"files"`
	keystats.Sum
	Databases []DatabaseSummary `json:"databases"`
	Types     []TypeSummary     `json:"types"`
	Encodings []TypeSummary     `json:"encodings"`
	Expiry    []ExpirySummary   `json:"expiry"`

	LargestKeys     []KeySummary `json:"largest_keys"`
	LargestPrefixes []prefixRow  `json:"largest_prefixes"`
	// Notes says where the figures are less than exact.
	Notes []string `json:"notes"`
}

// A FileSummary describes one input.
type FileSummary struct {
	File       escape.Key `json:"file"`
	Version    int        `json:"rdb_version"`
	Dialect    string     `json:"dialect"`
	Producer   string     `json:"producer,omitzero"`
	SnapshotMS int64      `json:"snapshot_ms,omitzero"`
	Wrappers   []string   `json:"wrappers,omitzero"`
	Checksum   string     `json:"checksum"`
	Size       int64      `json:"size"`
	Model      string     `json:"memory_model"`
	Allocator  string     `json:"allocator"`
	// ModelIsNearest says that the model stands in for one that there is not.
	ModelIsNearest bool `json:"memory_model_is_nearest"`
	keystats.Sum
}

// A DatabaseSummary sums one database.
type DatabaseSummary struct {
	DB int `json:"db"`
	keystats.Sum
}

// A TypeSummary sums one type, or one encoding of it. The encoding of a
// module's values is the module's name.
type TypeSummary struct {
	Type     string `json:"type"`
	Encoding string `json:"encoding,omitzero"`
	keystats.Sum
}

// An ExpirySummary sums one of the keystats.ExpiryBuckets.
type ExpirySummary struct {
	Bucket string `json:"bucket"`
	keystats.Sum
}

// A KeySummary describes one key.
type KeySummary struct {
	File        escape.Key `json:"file"`
	DB          int        `json:"db"`
	Key         escape.Key `json:"key"`
	Type        string     `json:"type"`
	Encoding    string     `json:"encoding"`
	Elements    uint64     `json:"elements"`
	FileBytes   int64      `json:"file_bytes"`
	MemoryBytes uint64     `json:"memory_bytes"`
	ExpireMS    *int64     `json:"expire_ms,omitzero"`
}

// Summarize arranges totals, which must have prefixes, with as many of the
// largest prefixes as given.
func Summarize(t *keystats.Totals, prefixes int) *Summary {
	s := &Summary{
		Sum: t.Total(), Databases: []DatabaseSummary{}, Types: []TypeSummary{}, Encodings: []TypeSummary{},
		LargestKeys: []KeySummary{}, LargestPrefixes: []prefixRow{}, Notes: []string{},
	}
	for _, file := range t.Files {
		s.addFile(file, t.Where(func(c keystats.Class) bool { return c.File == file.Index }))
	}
	s.addGroups(t)
	for i := range t.Largest {
		r := &t.Largest[i]
		key := KeySummary{escape.Key(r.File.Name), r.DB, r.Key, r.Type.String(), r.Usage.Encoding, r.Elements, r.FileBytes, r.Bytes, nil}
		if r.HasExpiry {
			key.ExpireMS = &r.ExpireMS
		}
		s.LargestKeys = append(s.LargestKeys, key)
	}
	t.Prefixes.Sorted()
	for _, p := range t.Prefixes.Root.Children[:min(prefixes, len(t.Prefixes.Root.Children))] {
		s.LargestPrefixes = append(s.LargestPrefixes, prefixRowOf(p.Specific()))
	}
	s.note(CapNote(t.Prefixes))
	if unmodelled := t.Where(func(c keystats.Class) bool { return c.Type == format.TypeArray || rules.IsEncoded(c.Type) }); unmodelled.Keys > 0 {
		s.note(fmt.Sprintf("%d keys are arrays or of a module's or server's own type; their size in the file stands in for their memory", unmodelled.Keys))
	}
	return s
}

func (s *Summary) note(note string) {
	if note != "" && !slices.Contains(s.Notes, note) {
		s.Notes = append(s.Notes, note)
	}
}

func (s *Summary) addFile(file *keystats.File, sum keystats.Sum) {
	header := file.Header
	summary := FileSummary{
		File: escape.Key(file.Name), Version: header.Version.Number, Dialect: header.Version.Dialect.String(), Producer: header.Producer,
		Wrappers: file.Wrappers, Checksum: string(file.Checksum), Size: file.Size,
		Model: file.Model.Server.String(), Allocator: string(file.Model.Allocator), ModelIsNearest: file.Model.Note != "", Sum: sum,
	}
	s.note(file.Model.Note)
	if header.Created.IsZero() {
		s.note("a snapshot does not record its time, so its expiries are counted from now")
	} else {
		summary.SnapshotMS = header.Created.UnixMilli()
	}
	s.Files = append(s.Files, summary)
}

func (s *Summary) addGroups(t *keystats.Totals) {
	for _, g := range keystats.GroupBy(t, func(c keystats.Class) int { return c.DB }) {
		s.Databases = append(s.Databases, DatabaseSummary{g.Label, g.Sum})
	}
	for _, g := range keystats.LargestFirst(keystats.GroupBy(t, func(c keystats.Class) string { return c.Type.String() })) {
		s.Types = append(s.Types, TypeSummary{Type: g.Label, Sum: g.Sum})
	}
	for _, g := range keystats.LargestFirst(keystats.GroupBy(t, func(c keystats.Class) string {
		if c.Type == format.TypeModule {
			c.Encoding = c.Module.Name()
		}
		return c.Type.String() + " " + c.Encoding
	})) {
		typ, encoding, _ := strings.Cut(g.Label, " ")
		s.Encodings = append(s.Encodings, TypeSummary{typ, encoding, g.Sum})
	}
	for bucket, name := range keystats.ExpiryBuckets {
		s.Expiry = append(s.Expiry, ExpirySummary{name, t.Where(func(c keystats.Class) bool { return c.Bucket == bucket })})
	}
}
