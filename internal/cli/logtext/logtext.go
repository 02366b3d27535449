// Package logtext prints the commands of an AOF.
package logtext

import (
	"fmt"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/snapshot"
)

// Unless a Printer is Full, it shows this many arguments, and bytes of each.
const mostArgs, mostBytes = 8, 60

// Heading is the first line of the table.
const Heading = "  NUMBER  TIME (UTC)            DB  COMMAND\n"

// A Printer turns commands into lines.
type Printer struct {
	// Full shows all arguments whole.
	Full bool

	time     time.Time
	timeText []byte
}

func (p *Printer) shown(args [][]byte) [][]byte {
	if p.Full {
		return args
	}
	return args[:min(len(args), mostArgs)]
}

// shorten cuts an argument, where it can between two characters.
func (p *Printer) shorten(arg []byte) []byte {
	if p.Full || len(arg) <= mostBytes {
		return arg
	}
	end := mostBytes
	for end > mostBytes-utf8.UTFMax && !utf8.RuneStart(arg[end]) {
		end--
	}
	return arg[:end]
}

func (p *Printer) timeOf(c *snapshot.LogCommand) []byte {
	if !c.Time.Equal(p.time) {
		p.time, p.timeText = c.Time, c.Time.AppendFormat(p.timeText[:0], time.RFC3339)
	}
	return p.timeText
}

// AppendRow appends a line of the table.
func (p *Printer) AppendRow(dst []byte, c *snapshot.LogCommand) []byte {
	when := []byte("-")
	if !c.Time.IsZero() {
		when = p.timeOf(c)
	}
	dst = appendWord(fmt.Appendf(dst, "%8d  %-20s  %2d  ", c.Number, when, c.DB), []byte(c.Name), false)
	args := p.shown(c.Args)
	for _, arg := range args {
		short := p.shorten(arg)
		dst = appendWord(append(dst, ' '), short, len(short) < len(arg))
		if len(short) < len(arg) {
			dst = fmt.Appendf(dst, "...(%d bytes)", len(arg))
		}
	}
	if more := len(c.Args) - len(args); more > 0 {
		dst = fmt.Appendf(dst, " ...(%d more)", more)
	}
	return append(dst, '\n')
}

// appendWord quotes what could not otherwise be told from its neighbours.
func appendWord(dst, word []byte, quoted bool) []byte {
	for _, c := range word {
		quoted = quoted || c <= ' ' || c > '~' || c == '"' || c == '\\'
	}
	if quoted || len(word) == 0 {
		return strconv.AppendQuote(dst, string(word))
	}
	return append(dst, word...)
}

// AppendJSON appends a line of JSON.
func (p *Printer) AppendJSON(dst []byte, c *snapshot.LogCommand) []byte {
	dst = strconv.AppendInt(append(dst, `{"number":`...), c.Number, 10)
	if !c.Time.IsZero() {
		dst = append(append(append(dst, `,"time":"`...), p.timeOf(c)...), '"')
	}
	dst = strconv.AppendInt(append(dst, `,"db":`...), int64(c.DB), 10)
	dst = escape.AppendJSON(append(dst, `,"command":`...), []byte(c.Name))
	args := p.shown(c.Args)
	shortened := len(args) < len(c.Args)
	dst = appendList(append(dst, `,"args":`...), args, func(arg []byte) []byte {
		short := p.shorten(arg)
		shortened = shortened || len(short) < len(arg)
		return short
	})
	if shortened {
		dst = append(dst, `,"shortened":true`...)
	}
	dst = appendList(append(dst, `,"keys":`...), c.Keys, func(key []byte) []byte { return key })
	dst = escape.AppendJSON(append(dst, `,"file":`...), []byte(c.File))
	return append(strconv.AppendInt(append(dst, `,"offset":`...), c.Offset, 10), "}\n"...)
}

func appendList(dst []byte, items [][]byte, show func([]byte) []byte) []byte {
	dst = append(dst, '[')
	for i, item := range items {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = escape.AppendJSON(dst, show(item))
	}
	return append(dst, ']')
}
