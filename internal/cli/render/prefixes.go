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
}

func prefixRowOf(p *keystats.Prefix) prefixRow {
	return prefixRow{escape.Key(p.Name), p.Depth, p.Sum, p.Missed.Keys, p.Missed.MemoryBytes}
}

// CapNote says how wrong the figures of a tree can be, or "" if they are exact.
func CapNote(tree *keystats.PrefixTree) string {
	if !tree.Capped {
		return ""
	}
	worst := tree.WorstError()
	return fmt.Sprintf("the cap on prefixes was reached: the total is exact, but a prefix may be short by, or left out with, an error of up to %s keys and %s",
		console.Count(worst.Keys), console.Bytes(worst.MemoryBytes))
}

// WritePrefixes writes the total, as the prefix of depth 0, and then the
// largest prefixes: all of them if limit is 0.
func WritePrefixes(w io.Writer, form Format, tree *keystats.PrefixTree, limit int) error {
	all := tree.Sorted()
	shown := all
	if limit > 0 && limit < len(all) {
		shown = all[:limit]
	}
	out := bufio.NewWriter(w) // keeps its first error for Flush
	const layout = "%10s %7s %13s %10s %10s  %s\n"
	switch form {
	case CSV:
		fmt.Fprint(out, "prefix,depth,keys,elements,file_bytes,memory_bytes,persistent_keys,persistent_memory_bytes,max_missed_keys,max_missed_memory_bytes\r\n")
	case Table:
		fmt.Fprintf(out, layout, "MEMORY", "SHARE", "KEYS", "IN FILE", "NO EXPIRY", "PREFIX")
	}
	lines := json.NewEncoder(out)
	lines.SetEscapeHTML(false)
	for _, p := range append([]*keystats.Prefix{tree.Root}, shown...) {
		switch form {
		case CSV:
			fmt.Fprintf(out, "%s,%d,%d,%d,%d,%d,%d,%d,%d,%d\r\n", escape.AppendCSV(nil, []byte(p.Name)), p.Depth,
				p.Keys, p.Elements, p.FileBytes, p.MemoryBytes, p.PersistentKeys, p.PersistentBytes, p.Missed.Keys, p.Missed.MemoryBytes)
		case JSONL:
			if err := lines.Encode(prefixRowOf(p)); err != nil {
				return err
			}
		default:
			fmt.Fprintf(out, layout, console.Bytes(p.MemoryBytes), console.Share(p.MemoryBytes, tree.Root.MemoryBytes), console.Count(p.Keys),
				console.Bytes(p.FileBytes), console.Share(p.PersistentBytes, p.MemoryBytes), prefixLabel(p))
		}
	}
	if form == Table && len(shown) < len(all) {
		fmt.Fprintf(out, "and %s smaller prefixes; --top 0 lists all\n", console.Count(uint64(len(all)-len(shown))))
	}
	if form == Table && tree.Capped {
		fmt.Fprintln(out, CapNote(tree))
	}
	return out.Flush()
}

func prefixLabel(p *keystats.Prefix) string {
	switch {
	case p.Depth == 0:
		return "(total)"
	case p.Missed.MemoryBytes > 0:
		return fmt.Sprintf("%s  (up to %s more)", escape.Display([]byte(p.Name)), console.Bytes(p.Missed.MemoryBytes))
	}
	return escape.Display([]byte(p.Name))
}
