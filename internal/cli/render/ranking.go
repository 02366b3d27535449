package render

import (
	"bufio"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// A column is one of a table of ranked keys, before the key itself.
type column struct {
	heading string
	isText  bool
	// spare is set for a column that gives way to long keys, the highest first.
	spare int
	cell  func(*keystats.Row) string
	width int
}

const columnGap = 2

func (k KeyWriter) rankingColumns() []column {
	spareUnless := func(by keystats.Measure, spare int) int {
		if k.RankedBy == by {
			return 0
		}
		return spare
	}
	all := []column{
		{heading: "MEMORY", cell: func(r *keystats.Row) string { return console.Bytes(r.Bytes) }},
		{heading: "IN FILE", spare: spareUnless(keystats.ByFile, 5), cell: func(r *keystats.Row) string { return console.Bytes(uint64(r.FileBytes)) }},
		{heading: "ELEMENTS", spare: spareUnless(keystats.ByElements, 1), cell: func(r *keystats.Row) string { return console.Count(r.Elements) }},
		{heading: "TYPE", isText: true, cell: func(r *keystats.Row) string { return r.Type.String() }},
		{heading: "ENCODING", isText: true, spare: 4, cell: encoding},
		{heading: "EXPIRES (UTC)", isText: true, spare: 3, cell: func(r *keystats.Row) string { return expiry(r.Record) }},
		{heading: "DB", cell: func(r *keystats.Row) string { return strconv.Itoa(r.DB) }},
	}
	if k.Changes {
		all = slices.Insert(all, 0, column{heading: "CHANGE", cell: func(r *keystats.Row) string {
			if k.RankedBy == keystats.ByElements {
				return console.CountChange(r.RankedChange)
			}
			return console.BytesChange(r.RankedChange)
		}})
	}
	if k.RankedBy == keystats.ByIdle || k.RankedBy == keystats.ByFrequency {
		all = append(all, column{heading: strings.ToUpper(string(k.RankedBy)), cell: func(r *keystats.Row) string {
			rank, _ := k.RankedBy.Of(r)
			return console.Count(rank)
		}})
	}
	if k.ShowFile {
		const fileWidth = 14
		all = append(all, column{heading: "FILE", isText: true, cell: func(r *keystats.Row) string {
			return console.FitMiddle(escape.Display([]byte(filepath.Base(r.File.Name))), fileWidth)
		}})
	}
	return all
}

// fitColumns sizes the columns, drops spare ones while a key does not fit, and
// returns the room that is left for keys.
func fitColumns(all []column, rows []keystats.Row) (kept []column, room int) {
	// The last spare column is worth more than the middle of a key this long.
	const ampleRoom = 40
	longest := 0
	for i := range rows {
		longest = max(longest, console.Width(escape.Display(rows[i].Key))+len(changeMark(rows[i].Change, rows[i].Bytes)))
	}
	room = columns
	for i := range all {
		c := &all[i]
		c.width = len(c.heading)
		for j := range rows {
			c.width = max(c.width, console.Width(c.cell(&rows[j])))
		}
		room -= c.width + columnGap
	}
	for room < max(longest, len("KEY")) {
		sparest := slices.MaxFunc(all, func(a, b column) int { return a.spare - b.spare })
		if sparest.spare == 0 || sparest.spare == 1 && room >= ampleRoom {
			break
		}
		all, room = slices.DeleteFunc(all, func(c column) bool { return c.spare == sparest.spare }), room+sparest.width+columnGap
	}
	return all, room
}

// changeMark says that a key of a comparison is new or has vanished.
func changeMark(change keystats.Change, bytesNow uint64) string {
	switch {
	case change.KeysChange > 0 && change.MemoryChange == int64(bytesNow):
		return newMark
	case change.KeysChange < 0 && bytesNow == 0:
		return vanishedMark
	}
	return ""
}

const newMark, vanishedMark = " (new)", " (gone)"

func (k KeyWriter) writeRanking(rows []keystats.Row) (shortened bool, err error) {
	kept, room := fitColumns(k.rankingColumns(), rows)
	out := bufio.NewWriter(k.W) // keeps its first error for Flush
	line := func(cell func(column) string, key string) {
		for _, c := range kept {
			text := cell(c)
			padding := strings.Repeat(" ", c.width-console.Width(text))
			if c.isText {
				fmt.Fprintf(out, "%s%s%*s", text, padding, columnGap, "")
			} else {
				fmt.Fprintf(out, "%s%s%*s", padding, text, columnGap, "")
			}
		}
		fmt.Fprintln(out, key)
	}
	line(func(c column) string { return c.heading }, "KEY")
	for i := range rows {
		r := &rows[i]
		name, mark := escape.Display(r.Key), changeMark(r.Change, r.Bytes)
		fitted := console.FitMiddle(name, room-len(mark))
		shortened = shortened || fitted != name
		line(func(c column) string { return c.cell(r) }, fitted+mark)
	}
	return shortened, out.Flush()
}
