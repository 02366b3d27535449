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

type keyTable struct {
	ID, Title          string
	Keys               []keySummary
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
