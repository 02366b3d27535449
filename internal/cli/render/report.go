package render

import (
	_ "embed"
	"html/template"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	style string
	//go:embed page.js
	script string
)

// maxLabel keeps huge keys from swelling the page.
const maxLabel = 200

func label(name []byte) string {
	return console.Fit(escape.Display(name[:min(len(name), 4*maxLabel)]), maxLabel)
}

var functions = template.FuncMap{
	"bytes": console.Bytes, "count": console.Count, "share": console.Share, "label": label,
	"bytesChange": console.BytesChange, "countChange": console.CountChange,
	"size": func(n int64) string { return console.Bytes(uint64(n)) },
	"time": func(ms int64) string { return time.UnixMilli(ms).UTC().Format("2006-01-02 15:04") },
}

type page struct {
	*Summary
	Title, SinceTitle string
	HidesNames        bool
	Growth            *growthChart
	Findings          []finding
	Charts            []chart
	KeyTables         []keyTable
	Tree              *node
	// PrefixesLeftOut counts those that are not in Tree.
	PrefixesLeftOut uint64
	Style           template.CSS
	Script          template.JS
}

type chart struct {
	Title string
	Bars  []bar
}

type bar struct {
	Label string
	Figures
}

type keyTable struct {
	ID, Title          string
	Keys               []KeySummary
	Changes, ShowFiles bool
}

// WriteReport writes the page for totals, which must have prefixes. With
// hideNames it first replaces their keys and prefixes with numbers.
func WriteReport(w io.Writer, totals *keystats.Totals, hideNames bool) error {
	const growthBars = 12
	t, err := template.New("page").Funcs(functions).Parse(pageSource)
	if err != nil {
		return err
	}
	if hideNames {
		totals.HideNames()
	}
	summary, severalFiles := Summarize(totals, growthBars), len(totals.Files) > 1
	p := page{
		Summary: summary, Title: titleOf(totals.Files), HidesNames: hideNames, Findings: findings(totals), Charts: charts(summary),
		KeyTables: []keyTable{{"keys", "Largest keys", keySummaries(totals.Largest, false), false, severalFiles}},
		Style:     template.CSS(style), Script: template.JS(script), //nolint:gosec // both are embedded files
	}
	p.Tree, p.PrefixesLeftOut = treeOf(totals)
	if totals.Before != nil {
		p.SinceTitle, p.Growth = titleOf(totals.Before.Files), growthChartOf(summary.LargestPrefixes)
		p.KeyTables = slices.Insert(p.KeyTables, 0, keyTable{"changed-keys", "Keys that changed most", summary.LargestKeys, true, severalFiles})
	}
	return t.Execute(w, p)
}

func titleOf(files []*keystats.File) string {
	title := label([]byte(filepath.Base(files[0].Name)))
	if more := len(files) - 1; more > 0 {
		title += " and " + console.Count(uint64(more)) + " more"
	}
	return title
}

func charts(s *Summary) []chart {
	types, expiry, encodings, databases := chart{Title: "By type"}, chart{Title: "By expiry, from the snapshot's time"}, chart{Title: "By encoding"}, chart{Title: "By database"}
	for _, t := range s.Types {
		types.Bars = append(types.Bars, bar{t.Type, t.Figures})
	}
	for _, e := range s.Expiry {
		expiry.Bars = append(expiry.Bars, bar{e.Bucket, e.Figures})
	}
	for _, e := range s.Encodings {
		encodings.Bars = append(encodings.Bars, bar{e.Type + ", " + e.Encoding, e.Figures})
	}
	for _, db := range s.Databases {
		databases.Bars = append(databases.Bars, bar{"db " + console.Count(uint64(db.DB)), db.Figures})
	}
	return []chart{types, expiry, encodings, databases}
}

// A growthChart has bars that go right from an axis for growth, and left for
// shrinkage. Its figures are percentages of its width.
type growthChart struct {
	Axis float64
	Bars []growthBar
}

type growthBar struct {
	Row         prefixRow
	Left, Width float64
}

func growthChartOf(rows []prefixRow) *growthChart {
	var most, least int64
	for _, row := range rows {
		most, least = max(most, row.MemoryChange), min(least, row.MemoryChange)
	}
	percent := func(bytes int64) float64 { return float64(int(1000*float64(bytes)/float64(max(most-least, 1)))) / 10 }
	chart := &growthChart{Axis: percent(-least)}
	for _, row := range rows {
		change := row.MemoryChange
		chart.Bars = append(chart.Bars, growthBar{row, percent(min(change, 0) - least), percent(max(change, -change))})
	}
	return chart
}

// A node is a prefix as the page's script gets it.
type node struct {
	Name       string `json:"name"`
	Keys       uint64 `json:"keys"`
	Bytes      uint64 `json:"bytes"`
	Persistent uint64 `json:"persistent"`
	Missed     uint64 `json:"missed,omitzero"`
	*keystats.Change
	Mark     string  `json:"mark,omitzero"`
	Children []*node `json:"children,omitzero"`
}

// treeOf keeps the largest prefixes and those that changed most. The script
// shows the rest as a remainder.
func treeOf(t *keystats.Totals) (root *node, leftOut uint64) {
	const maxNodes = 3000
	all, compared := t.Prefixes.Sorted(), t.Before != nil
	wanted := map[*keystats.Prefix]bool{t.Prefixes.Root: true}
	for _, p := range all[:min(len(all), maxNodes)] {
		wanted[p] = true
	}
	if compared {
		for _, p := range keystats.ByChange(all, maxNodes) {
			wanted[p] = true
		}
	}
	var convert func(*keystats.Prefix) *node
	convert = func(p *keystats.Prefix) *node {
		var children []*node
		for _, child := range p.Children {
			if n := convert(child); n != nil {
				children = append(children, n)
			}
		}
		if children == nil && !wanted[p] {
			leftOut++
			return nil
		}
		row := prefixRowOf(p, compared)
		return &node{label(row.Prefix), p.Keys, p.MemoryBytes, p.PersistentBytes, p.Missed.MemoryBytes, row.Change, row.Mark, children}
	}
	root = convert(t.Prefixes.Root)
	root.Name, root.Mark = "all keys", ""
	return root, leftOut
}
