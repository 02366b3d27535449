package render

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"

	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// prefixRow is a prefix as JSON.
type prefixRow struct {
	Prefix escape.Key `json:"prefix"`
	Depth  int        `json:"depth"`
	keystats.Sum
	MissedKeys  uint64 `json:"max_missed_keys"`
	MissedBytes uint64 `json:"max_missed_memory_bytes"`
	*keystats.Change

	// Mark says that a prefix of a comparison is new or has vanished.
	Mark string `json:"-"`
}

func prefixRowOf(p *keystats.Prefix, compared bool) prefixRow {
	row := prefixRow{Prefix: escape.Key(p.Name), Depth: p.Depth, Sum: p.Sum, MissedKeys: p.Missed.Keys, MissedBytes: p.Missed.MemoryBytes}
	if compared {
		row.Change, row.Mark = new(p.Change()), prefixMark(p)
	}
	return row
}

func prefixMark(p *keystats.Prefix) string {
	switch {
	case p.IsNew():
		return newMark
	case p.HasVanished():
		return vanishedMark
	}
	return ""
}

// CapNote says how wrong the figures of a tree can be, or "" if they are exact.
func CapNote(tree *keystats.PrefixTree) string {
	if !tree.Capped {
		return ""
	}
	worst := tree.WorstError()
	return fmt.Sprintf("the cap on prefixes was reached: the total is exact, but a prefix may lack up to %s keys and %s, and one of up to that size may be missing",
		console.Count(worst.Keys), console.Bytes(worst.MemoryBytes))
}

// WritePrefixes writes the total, as the prefix of depth 0, and then the limit
// prefixes that are largest or, in a comparison, have changed most; all of them
// if limit is 0. A Table leaves out those that would repeat a longer one's figure.
func WritePrefixes(w io.Writer, form Format, t *keystats.Totals, limit int) error {
	tree, compared := t.Prefixes, t.Before != nil
	var all []*keystats.Prefix
	switch {
	case form != Table:
		all = tree.Sorted()
	case compared:
		all = tree.DistinctChanges()
	default:
		all = tree.Distinct()
	}
	shown := all
	if compared {
		shown = keystats.ByChange(all, limit)
	} else if limit > 0 {
		shown = all[:min(limit, len(all))]
	}
	rows := append([]*keystats.Prefix{tree.Root}, shown...)
	out := bufio.NewWriter(w) // keeps its first error for Flush
	switch form {
	case CSV:
		writePrefixCSV(out, rows, compared)
	case JSONL:
		lines := json.NewEncoder(out)
		lines.SetEscapeHTML(false)
		for _, p := range rows {
			if err := lines.Encode(prefixRowOf(p, compared)); err != nil {
				return err
			}
		}
	default:
		writePrefixTable(out, rows, compared, len(all)-len(shown))
		if tree.Capped {
			fmt.Fprintln(out, CapNote(tree))
		}
	}
	return out.Flush()
}

func writePrefixCSV(out *bufio.Writer, rows []*keystats.Prefix, compared bool) {
	fmt.Fprint(out, csvHeader("prefix,depth,keys,elements,file_bytes,memory_bytes,persistent_keys,persistent_memory_bytes,max_missed_keys,max_missed_memory_bytes", compared))
	for _, p := range rows {
		fmt.Fprintf(out, "%s,%d,%d,%d,%d,%d,%d,%d,%d,%d", escape.AppendCSV(nil, []byte(p.Name)), p.Depth,
			p.Keys, p.Elements, p.FileBytes, p.MemoryBytes, p.PersistentKeys, p.PersistentBytes, p.Missed.Keys, p.Missed.MemoryBytes)
		if compared {
			fmt.Fprintf(out, ",%d,%d", p.Change().KeysChange, p.Change().MemoryChange)
		}
		fmt.Fprint(out, "\r\n")
	}
}

// writePrefixTable takes the root as its first row.
func writePrefixTable(out *bufio.Writer, rows []*keystats.Prefix, compared bool, leftOut int) {
	const layout, changeLayout = "%10s %7s %13s %10s %10s  %s\n", "%11s %12s %10s %13s  %s\n"
	rest := "smaller prefixes"
	if compared {
		rest = "prefixes that changed less"
		fmt.Fprintf(out, changeLayout, "CHANGE", "KEYS CHANGE", "MEMORY", "KEYS", "PREFIX")
	} else {
		fmt.Fprintf(out, layout, "MEMORY", "SHARE", "KEYS", "IN FILE", "NO EXPIRY", "PREFIX")
	}
	for _, p := range rows {
		if compared {
			fmt.Fprintf(out, changeLayout, console.BytesChange(p.Change().MemoryChange), console.CountChange(p.Change().KeysChange),
				console.Bytes(p.MemoryBytes), console.Count(p.Keys), prefixLabel(p, compared))
		} else {
			fmt.Fprintf(out, layout, console.Bytes(p.MemoryBytes), console.Share(p.MemoryBytes, rows[0].MemoryBytes), console.Count(p.Keys),
				console.Bytes(p.FileBytes), console.Share(p.PersistentBytes, p.MemoryBytes), prefixLabel(p, compared))
		}
	}
	if leftOut > 0 {
		fmt.Fprintf(out, "and %s %s; --top 0 lists all\n", console.Count(uint64(leftOut)), rest)
	}
}

func prefixLabel(p *keystats.Prefix, compared bool) string {
	name := escape.Display([]byte(p.Name))
	switch {
	case p.Depth == 0:
		return "(total)"
	case p.Missed.MemoryBytes > 0 && compared:
		return fmt.Sprintf("%s  (give or take %s)", name, console.Bytes(p.Missed.MemoryBytes))
	case p.Missed.MemoryBytes > 0:
		return fmt.Sprintf("%s  (up to %s more)", name, console.Bytes(p.Missed.MemoryBytes))
	case compared:
		return name + prefixMark(p)
	}
	return name
}
