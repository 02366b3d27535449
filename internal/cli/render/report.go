package render

import (
	_ "embed"
	"html/template"
	"io"
	"path/filepath"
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
	"size": func(n int64) string { return console.Bytes(uint64(n)) },
	"time": func(ms int64) string { return time.UnixMilli(ms).UTC().Format("2006-01-02 15:04") },
}

type page struct {
	*Summary
	Title    string
	Findings []finding
	Charts   []chart
	Tree     *node
	Style    template.CSS
	Script   template.JS
}

type chart struct {
	Title string
	Bars  []bar
}

type bar struct {
	Label string
	keystats.Sum
}

// WriteReport writes the page for totals, which must have prefixes.
func WriteReport(w io.Writer, totals *keystats.Totals) error {
	t, err := template.New("page").Funcs(functions).Parse(pageSource)
	if err != nil {
		return err
	}
	summary := Summarize(totals, 0)
	title := label([]byte(filepath.Base(totals.Files[0].Name)))
	if more := len(totals.Files) - 1; more > 0 {
		title += " and " + console.Count(uint64(more)) + " more"
	}
	return t.Execute(w, page{
		Summary: summary, Title: title, Findings: findings(totals), Charts: charts(summary), Tree: treeOf(totals.Prefixes),
		Style: template.CSS(style), Script: template.JS(script), //nolint:gosec // both are embedded files
	})
}

func charts(s *Summary) []chart {
	types, expiry, encodings, databases := chart{Title: "By type"}, chart{Title: "By expiry, from the snapshot's time"}, chart{Title: "By encoding"}, chart{Title: "By database"}
	for _, t := range s.Types {
		types.Bars = append(types.Bars, bar{t.Type, t.Sum})
	}
	for _, e := range s.Expiry {
		expiry.Bars = append(expiry.Bars, bar{e.Bucket, e.Sum})
	}
	for _, e := range s.Encodings {
		encodings.Bars = append(encodings.Bars, bar{e.Type + ", " + e.Encoding, e.Sum})
	}
	for _, db := range s.Databases {
		databases.Bars = append(databases.Bars, bar{"db " + console.Count(uint64(db.DB)), db.Sum})
	}
	return []chart{types, expiry, encodings, databases}
}

// A node is a prefix as the page's script gets it.
type node struct {
	Name       string  `json:"name"`
	Keys       uint64  `json:"keys"`
	Bytes      uint64  `json:"bytes"`
	Persistent uint64  `json:"persistent"`
	Missed     uint64  `json:"missed,omitzero"`
	Children   []*node `json:"children,omitzero"`
}

// treeOf keeps the largest prefixes. The script shows the rest as a remainder.
func treeOf(tree *keystats.PrefixTree) *node {
	const maxNodes = 3000
	all := tree.Sorted()
	kept := map[*keystats.Prefix]bool{}
	for _, p := range all[:min(len(all), maxNodes)] {
		kept[p] = true
	}
	var convert func(*keystats.Prefix) *node
	convert = func(p *keystats.Prefix) *node {
		n := &node{Name: label([]byte(p.Name)), Keys: p.Keys, Bytes: p.MemoryBytes, Persistent: p.PersistentBytes, Missed: p.Missed.MemoryBytes}
		for _, child := range p.Children {
			if kept[child] {
				n.Children = append(n.Children, convert(child))
			}
		}
		return n
	}
	root := convert(tree.Root)
	root.Name = "all keys"
	return root
}
