package render

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// A Summary is what info shows. Its JSON form is part of the contract.
type Summary struct {
	Files []FileSummary `json:"files"`
	Figures
	UsedBytes uint64 `json:"used_memory_bytes"`
	// UsedChange and Since are set in a comparison.
	UsedChange *int64        `json:"used_memory_bytes_change,omitzero"`
	Since      *SinceSummary `json:"since,omitzero"`

	Databases []DatabaseSummary `json:"databases"`
	Types     []TypeSummary     `json:"types"`
	Encodings []TypeSummary     `json:"encodings"`
	Expiry    []ExpirySummary   `json:"expiry"`
	Modules   []ModuleSummary   `json:"modules"`

	// In a comparison these have the largest changes.
	LargestKeys     []KeySummary `json:"largest_keys"`
	LargestPrefixes []prefixRow  `json:"largest_prefixes"`
	// Notes says where the figures are less than exact.
	Notes []string `json:"notes"`
}

// Figures are a sum and, in a comparison, its change.
type Figures struct {
	keystats.Sum
	*keystats.Change
}

// A SinceSummary describes the older snapshots of a comparison.
type SinceSummary struct {
	Files []FileSummary `json:"files"`
	keystats.Sum
	UsedBytes uint64 `json:"used_memory_bytes"`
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
	UsedBytes uint64      `json:"used_memory_bytes"`
	Log       *LogSummary `json:"log,omitzero"`
}

// A LogSummary describes the commands of an AOF.
type LogSummary struct {
	Commands int64 `json:"commands"`
	// Flushes lists the first of the FlushCount commands FLUSHALL and FLUSHDB.
	Flushes    []aof.Flush `json:"flushes"`
	FlushCount int64       `json:"flush_count"`
}

// A DatabaseSummary sums one database.
type DatabaseSummary struct {
	DB int `json:"db"`
	Figures
}

// A TypeSummary sums one type, or one encoding of it. The encoding of a
// module's values is the name of the module's type.
type TypeSummary struct {
	Type     string `json:"type"`
	Encoding string `json:"encoding,omitzero"`
	Figures
}

// An ExpirySummary sums one of the keystats.ExpiryBuckets.
type ExpirySummary struct {
	Bucket string `json:"bucket"`
	Figures
}

// A ModuleSummary sums the keys of one module that a server needs for the files.
type ModuleSummary struct {
	// Module is its word in a list of modules, and Product its own name.
	Module  string   `json:"module"`
	Product string   `json:"product"`
	Types   []string `json:"types"`
	// HasAux says that it has data outside any key, such as search indexes.
	HasAux bool `json:"has_aux_data"`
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
	*keystats.Change

	// Mark says that a key of a comparison is new or has vanished.
	Mark string `json:"-"`
}

// Summarize arranges totals, which must have prefixes, with as many of the
// largest prefixes as given.
func Summarize(t *keystats.Totals, prefixes int) *Summary {
	s := &Summary{
		Figures: Figures{Sum: t.Total()}, UsedBytes: keystats.UsedBytes(t.Files), Modules: modulesOf(t),
		Databases: []DatabaseSummary{}, Types: []TypeSummary{}, Encodings: []TypeSummary{}, LargestPrefixes: []prefixRow{}, Notes: []string{},
	}
	s.Files = s.describeFiles(t)
	s.addGroups(t)
	if t.Before == nil {
		s.addLargest(t, prefixes)
	} else {
		s.addChanges(t, prefixes)
	}
	s.note(CapNote(t.Prefixes))
	if unmodelled := t.Where(func(c keystats.Class) bool { return rules.IsEncoded(c.Type) }); unmodelled.Keys > 0 {
		s.note(fmt.Sprintf("for %s of a module's or server's own type, the size in the file stands in for the memory", counted(unmodelled.Keys, "key")))
	}
	if slices.ContainsFunc(s.Modules, func(m ModuleSummary) bool { return m.HasAux }) {
		s.note("what modules keep outside keys, such as search indexes, is not counted")
	}
	return s
}

func (s *Summary) addLargest(t *keystats.Totals, prefixes int) {
	s.LargestKeys = keySummaries(t.Largest, false)
	t.Prefixes.Sorted()
	for _, p := range t.Prefixes.Root.Children[:min(prefixes, len(t.Prefixes.Root.Children))] {
		s.LargestPrefixes = append(s.LargestPrefixes, prefixRowOf(p.Specific(), false))
	}
}

func (s *Summary) addChanges(t *keystats.Totals, prefixes int) {
	s.Since = &SinceSummary{s.describeFiles(t.Before), t.Before.Total(), keystats.UsedBytes(t.Before.Files)}
	s.Change, s.UsedChange = new(s.Sum.Since(s.Since.Sum)), new(int64(s.UsedBytes-s.Since.UsedBytes))
	s.LargestKeys = keySummaries(t.Changed, true)
	for _, p := range t.Prefixes.Movers(prefixes) {
		s.LargestPrefixes = append(s.LargestPrefixes, prefixRowOf(p, true))
	}
	if note := t.ModelsNote(); note != "" {
		s.note(note + ", which --target avoids")
	}
}

func keySummaries(rows []keystats.Row, compared bool) []KeySummary {
	keys := make([]KeySummary, len(rows))
	for i := range rows {
		r := &rows[i]
		keys[i] = KeySummary{
			File: escape.Key(r.File.Name), DB: r.DB, Key: r.Key, Type: r.Type.String(), Encoding: r.Usage.Encoding,
			Elements: r.Elements, FileBytes: r.FileBytes, MemoryBytes: r.Bytes,
		}
		if r.HasExpiry {
			keys[i].ExpireMS = &r.ExpireMS
		}
		if compared {
			keys[i].Change, keys[i].Mark = &r.Change, changeMark(r.Change, r.Bytes)
		}
	}
	return keys
}

func (s *Summary) note(note string) {
	if note != "" && !slices.Contains(s.Notes, note) {
		s.Notes = append(s.Notes, note)
	}
}

func (s *Summary) describeFiles(t *keystats.Totals) (files []FileSummary) {
	for _, file := range t.Files {
		header := file.Header
		summary := FileSummary{
			File: escape.Key(file.Name), Version: header.Version.Number, Dialect: header.Version.Dialect.String(), Producer: header.Producer,
			Wrappers: file.Wrappers, Checksum: string(file.Checksum), Size: file.Size,
			Model: file.Model.Server.String(), Allocator: string(file.Model.Allocator), ModelIsNearest: file.Model.Note != "",
			Sum: t.Where(func(c keystats.Class) bool { return c.File == file.Index }), UsedBytes: file.UsedBytes, Log: s.describeLog(file.Log),
		}
		s.note(file.Model.Note)
		if header.Created.IsZero() {
			s.note("a snapshot does not record its time, so its expiries are counted from now")
		} else {
			summary.SnapshotMS = header.Created.UnixMilli()
		}
		files = append(files, summary)
	}
	return files
}

func (s *Summary) describeLog(log *aof.Report) *LogSummary {
	if log == nil {
		return nil
	}
	if len(log.Flushes) > 0 {
		first := log.Flushes[0]
		s.note(fmt.Sprintf("%s; --before-command %d reads the data as it was until then, and --skip-command %[2]d as if it had not been sent", first, first.Number))
	}
	for _, loss := range log.Losses {
		s.note(fmt.Sprintf("the figures lack part of an AOF: %s (%d)", loss.Kind, loss.Count))
	}
	return &LogSummary{log.Commands, append([]aof.Flush{}, log.Flushes...), log.FlushCount}
}

// figuresBy returns the figures of each label. With bySize they come largest
// first or, in a comparison, from the most growth to the most shrinkage.
func figuresBy[K cmp.Ordered](t *keystats.Totals, bySize bool, label func(keystats.Class) K, visit func(K, Figures)) {
	groups := keystats.GroupBy(t, label)
	size := func(g keystats.Group[K]) int64 { return g.Since(g.Before).MemoryChange }
	if bySize {
		slices.SortStableFunc(groups, func(a, b keystats.Group[K]) int { return cmp.Compare(size(b), size(a)) })
	}
	for _, g := range groups {
		figures := Figures{Sum: g.Sum}
		if t.Before != nil {
			figures.Change = new(g.Since(g.Before))
		}
		visit(g.Label, figures)
	}
}

func (s *Summary) addGroups(t *keystats.Totals) {
	figuresBy(t, false, func(c keystats.Class) int { return c.DB }, func(db int, f Figures) {
		s.Databases = append(s.Databases, DatabaseSummary{db, f})
	})
	figuresBy(t, true, func(c keystats.Class) string { return c.Type.String() }, func(name string, f Figures) {
		s.Types = append(s.Types, TypeSummary{Type: name, Figures: f})
	})
	figuresBy(t, true, func(c keystats.Class) string {
		if c.Type == format.TypeModule {
			c.Encoding = c.Module.Name()
		}
		return c.Type.String() + " " + c.Encoding
	}, func(label string, f Figures) {
		typ, encoding, _ := strings.Cut(label, " ")
		s.Encodings = append(s.Encodings, TypeSummary{typ, encoding, f})
	})
	for _, name := range keystats.ExpiryBuckets {
		empty := ExpirySummary{Bucket: name}
		if t.Before != nil {
			empty.Change = new(keystats.Change)
		}
		s.Expiry = append(s.Expiry, empty)
	}
	figuresBy(t, false, func(c keystats.Class) int { return c.Bucket }, func(bucket int, f Figures) { s.Expiry[bucket].Figures = f })
}

// modulesOf lists the modules in the order of their product names.
func modulesOf(t *keystats.Totals) []ModuleSummary {
	byProduct := map[string]*ModuleSummary{}
	moduleOf := func(typeName string) *ModuleSummary {
		product := servers.ProductOf(typeName)
		m := cmp.Or(byProduct[product.Title], &ModuleSummary{Module: product.Name, Product: product.Title})
		byProduct[product.Title], m.Types = m, append(m.Types, typeName)
		return m
	}
	for class, sum := range t.Classes {
		if class.Type == format.TypeModule {
			moduleOf(class.Module.Name()).Add(sum)
		}
	}
	for _, file := range t.Files {
		for _, typeName := range file.AuxModules {
			moduleOf(typeName).HasAux = true
		}
	}
	modules := []ModuleSummary{}
	for _, title := range slices.Sorted(maps.Keys(byProduct)) {
		m := byProduct[title]
		slices.Sort(m.Types)
		m.Types = slices.Compact(m.Types)
		modules = append(modules, *m)
	}
	return modules
}

// String says what the files hold of the module.
func (m ModuleSummary) String() string {
	var parts []string
	if m.Keys > 0 {
		parts = append(parts, counted(m.Keys, "key"))
	}
	if m.HasAux {
		parts = append(parts, "data outside keys")
	}
	return fmt.Sprintf("%s (%s)", m.Product, strings.Join(parts, " and "))
}
