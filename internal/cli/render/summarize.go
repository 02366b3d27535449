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

// Summarize arranges totals, which must have prefixes, with as many of the
// largest prefixes as given.
func Summarize(t *keystats.Totals, prefixes int) *Summary {
	s := &Summary{
		figures: figures{Sum: t.Total()}, UsedBytes: keystats.UsedBytes(t.Files), Modules: modulesOf(t),
		Databases: []databaseSummary{}, Types: []typeSummary{}, Encodings: []typeSummary{}, LargestPrefixes: []prefixRow{}, Notes: []string{},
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
	if slices.ContainsFunc(s.Modules, func(m moduleSummary) bool { return m.HasAux }) {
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
	s.Since = &sinceSummary{s.describeFiles(t.Before), t.Before.Total(), keystats.UsedBytes(t.Before.Files)}
	s.Change, s.UsedChange = new(s.Sum.Since(s.Since.Sum)), new(int64(s.UsedBytes-s.Since.UsedBytes))
	s.LargestKeys = keySummaries(t.Changed, true)
	for _, p := range t.Prefixes.Movers(prefixes) {
		s.LargestPrefixes = append(s.LargestPrefixes, prefixRowOf(p, true))
	}
	if note := t.ModelsNote(); note != "" {
		s.note(note + ", which --target avoids")
	}
}

func keySummaries(rows []keystats.Row, compared bool) []keySummary {
	keys := make([]keySummary, len(rows))
	for i := range rows {
		r := &rows[i]
		keys[i] = keySummary{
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

func (s *Summary) describeFiles(t *keystats.Totals) (files []fileSummary) {
	for _, file := range t.Files {
		header := file.Header
		summary := fileSummary{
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

func (s *Summary) describeLog(log *aof.Report) *logSummary {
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
	return &logSummary{log.Commands, append([]aof.Flush{}, log.Flushes...), log.FlushCount}
}

// figuresBy returns the figures of each label. With bySize they come largest
// first or, in a comparison, from the most growth to the most shrinkage.
func figuresBy[K cmp.Ordered](t *keystats.Totals, bySize bool, label func(keystats.Class) K, visit func(K, figures)) {
	groups := keystats.GroupBy(t, label)
	size := func(g keystats.Group[K]) int64 { return g.Since(g.Before).MemoryChange }
	if bySize {
		slices.SortStableFunc(groups, func(a, b keystats.Group[K]) int { return cmp.Compare(size(b), size(a)) })
	}
	for _, g := range groups {
		f := figures{Sum: g.Sum}
		if t.Before != nil {
			f.Change = new(g.Since(g.Before))
		}
		visit(g.Label, f)
	}
}

func (s *Summary) addGroups(t *keystats.Totals) {
	figuresBy(t, false, func(c keystats.Class) int { return c.DB }, func(db int, f figures) {
		s.Databases = append(s.Databases, databaseSummary{db, f})
	})
	figuresBy(t, true, func(c keystats.Class) string { return c.Type.String() }, func(name string, f figures) {
		s.Types = append(s.Types, typeSummary{Type: name, figures: f})
	})
	figuresBy(t, true, func(c keystats.Class) string {
		if c.Type == format.TypeModule {
			c.Encoding = c.Module.Name()
		}
		return c.Type.String() + " " + c.Encoding
	}, func(label string, f figures) {
		typ, encoding, _ := strings.Cut(label, " ")
		s.Encodings = append(s.Encodings, typeSummary{typ, encoding, f})
	})
	for _, name := range keystats.ExpiryBuckets {
		empty := expirySummary{Bucket: name}
		if t.Before != nil {
			empty.Change = new(keystats.Change)
		}
		s.Expiry = append(s.Expiry, empty)
	}
	figuresBy(t, false, func(c keystats.Class) int { return c.Bucket }, func(bucket int, f figures) { s.Expiry[bucket].figures = f })
}

// modulesOf lists the modules in the order of their product names.
func modulesOf(t *keystats.Totals) []moduleSummary {
	byProduct := map[string]*moduleSummary{}
	moduleOf := func(typeName string) *moduleSummary {
		product := servers.ProductOf(typeName)
		m := cmp.Or(byProduct[product.Title], &moduleSummary{Module: product.Name, Product: product.Title})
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
	modules := []moduleSummary{}
	for _, title := range slices.Sorted(maps.Keys(byProduct)) {
		m := byProduct[title]
		slices.Sort(m.Types)
		m.Types = slices.Compact(m.Types)
		modules = append(modules, *m)
	}
	return modules
}
