package workload

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/writer"
)

// Command returns one command as a server logs it.
func Command(words ...string) string {
	text := fmt.Appendf(nil, "*%d\r\n", len(words))
	for _, word := range words {
		text = fmt.Appendf(text, "$%d\r\n%s\r\n", len(word), word)
	}
	return string(text)
}

// Commands returns a log of lines such as "SET a 1" and "#TS:1700000000".
func Commands(lines ...string) string {
	var log strings.Builder
	for _, line := range lines {
		if strings.HasPrefix(line, "#") {
			log.WriteString(line + "\r\n")
		} else {
			log.WriteString(Command(strings.Fields(line)...))
		}
	}
	return log.String()
}

// An AOF is a kind of multi-part append-only file, as Redis 7.0 loads it.
type AOF struct {
	Name string
	// base and commands are the sizes at scale 1: the scale of Mixed, and the
	// length of the log.
	base     float64
	commands int
}

// The AOF workloads.
var (
	// LongLog is a web application's writes to an empty server.
	LongLog = AOF{"long-log", 0, 5_000_000}
	// LargeBase is such writes to the keys of Mixed, its largest among them.
	LargeBase = AOF{"large-base", 1, 100_000}
)

// Write makes the folder that a server has as its appenddirname.
func (a AOF) Write(folder string, scale float64) error {
	if err := os.MkdirAll(folder, 0o750); err != nil {
		return err
	}
	write := func(suffix string, fill func(io.Writer) error) error {
		file, err := os.Create(filepath.Join(folder, "appendonly.aof"+suffix))
		if err != nil {
			return err
		}
		w := bufio.NewWriter(file)
		return errors.Join(fill(w), w.Flush(), file.Close())
	}
	return errors.Join(
		write(".1.base.rdb", func(w io.Writer) error {
			if a.base > 0 {
				return Mixed.Write(w, format.RDB(10), a.base*scale)
			}
			empty, err := writer.New(w, format.RDB(10), nil)
			if err != nil {
				return err
			}
			return empty.Close()
		}),
		write(".1.incr.aof", func(w io.Writer) error {
			g := &generator{Rand: rand.New(rand.NewPCG(3, 4))} //nolint:gosec // it must repeat
			return g.log(w, int(float64(a.commands)*scale), max(int(float64(Mixed.Rounds)*scale), 10))
		}),
		write(".manifest", func(w io.Writer) error {
			_, err := io.WriteString(w, "file appendonly.aof.1.base.rdb seq 1 type b\nfile appendonly.aof.1.incr.aof seq 1 type i\n")
			return err
		}))
}

// log writes commands on the keys that Mixed has with that many rounds.
func (g *generator) log(w io.Writer, count, rounds int) error {
	_, err := io.WriteString(w, Command("SELECT", "0"))
	for i := 0; i < count && err == nil; i++ {
		if i%10_000 == 0 {
			_, _ = fmt.Fprintf(w, "#TS:%d\r\n", 1800000000+i/10_000) // the buffer keeps its error
		}
		_, err = io.WriteString(w, Command(g.command(i, rounds)...))
	}
	return err
}

func (g *generator) command(i, rounds int) []string {
	id, number := g.IntN(rounds), g.number().String()
	tenth, few := strconv.Itoa(id/10*10), strconv.Itoa(id%20)
	switch g.IntN(20) {
	case 0, 1, 2:
		return []string{"SET", "session:" + g.hex(32), g.hex(g.between(40, 120))}
	case 3, 4:
		return []string{"SET", "cache:page:" + strconv.Itoa(id&^1), g.hex(g.between(100, 300)), "PXAT", "4102444800000"}
	case 5:
		return []string{"DEL", "cache:page:" + strconv.Itoa(id&^1)}
	case 6, 7, 8:
		return []string{"INCRBY", "counter:" + words[id%len(words)] + ":" + strconv.Itoa(id), number}
	case 9, 10, 11:
		return []string{"HSET", "user:" + strconv.Itoa(id|1) + ":profile", g.word(), g.hex(12), g.word(), number}
	case 12:
		return []string{"LPUSH", "feed:" + tenth, g.word() + ":" + number}
	case 13:
		return []string{"LTRIM", "feed:" + tenth, "0", "49"}
	case 14:
		return []string{"SADD", "follows:" + tenth, number}
	case 15:
		return []string{"ZADD", "rank:" + tenth, number, "p" + number}
	case 16:
		return []string{"ZINCRBY", "board:" + strconv.Itoa(id%50), "1.5", "player:" + strconv.Itoa(id)}
	case 17:
		return []string{"HSET", "index:" + strconv.Itoa(id%50), g.hex(16), number}
	case 18:
		return []string{"XADD", "events:" + few, strconv.Itoa(1800000000+i) + "000-0", "kind", g.word(), "user", number}
	}
	return []string{"PEXPIREAT", "user:" + strconv.Itoa(id|1) + ":profile", "4102444800000"}
}
