package render

import (
	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
)

type chart struct {
	Title string
	Bars  []bar
}

type bar struct {
	Label string
	figures
}

func charts(s *Summary) []chart {
	types, expiry, encodings, databases := chart{Title: "By type"}, chart{Title: "By expiry, from the snapshot's time"}, chart{Title: "By encoding"}, chart{Title: "By database"}
	for _, t := range s.Types {
		types.Bars = append(types.Bars, bar{t.Type, t.figures})
	}
	for _, e := range s.Expiry {
		expiry.Bars = append(expiry.Bars, bar{e.Bucket, e.figures})
	}
	for _, e := range s.Encodings {
		encodings.Bars = append(encodings.Bars, bar{e.Type + ", " + e.Encoding, e.figures})
	}
	for _, db := range s.Databases {
		databases.Bars = append(databases.Bars, bar{"db " + console.Count(uint64(db.DB)), db.figures})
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
