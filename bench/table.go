package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

// A contender is one row of a table.
type contender struct {
	name string
	args []string
	// goal is the most that it should take, as a share of the reference.
	goal float64

	oneCore, allCores []time.Duration
	peak              int64
}

const reference = "redis-check-rdb"

func contenders(self, rdbzl, file string) []*contender {
	all := []*contender{{name: "plain read", args: []string{self, "-read", file}}}
	peer := func(name, program string, args ...string) {
		if path, err := exec.LookPath(program); err == nil && (*withPeers || name == reference) {
			all = append(all, &contender{name: name, args: append([]string{path}, args...)})
		}
	}
	ours := func(command string, goal float64) {
		all = append(all, &contender{name: "`rdbzl " + command + "`", args: slices.Concat([]string{rdbzl}, strings.Fields(command), []string{file}), goal: goal})
	}
	peer(reference, reference, file)
	ours("check --quick", 0.2)
	ours("check", 0.4)
	ours("convert -o -", 0.3)
	ours("keys --format csv", 0.35)
	ours("export --format resp", 0.5)
	ours("export", 0.6)
	ours("info", 0)
	peer("librdb, JSON", "rdb-cli", file, "--log-file", os.DevNull, "json")
	peer("librdb, RESP", "rdb-cli", file, "--log-file", os.DevNull, "resp")
	peer("hdt3213/rdb, JSON", os.Getenv("RDBZL_PEER"), "-c", "json", "-o", os.DevNull, file)
	peer("hdt3213/rdb, memory CSV", os.Getenv("RDBZL_PEER"), "-c", "memory", "-o", os.DevNull, file)
	return all
}

// run times one run, with its output discarded.
func (c *contender) run(oneCore bool) (time.Duration, error) {
	args := c.args
	if taskset, err := exec.LookPath("taskset"); oneCore && err == nil {
		args = append([]string{taskset, "-c", "0"}, args...)
	}
	command := exec.Command(args[0], args[1:]...)
	var complaints bytes.Buffer
	command.Stderr = &complaints
	if oneCore {
		command.Env = append(os.Environ(), "GOMAXPROCS=1")
	}
	start := time.Now()
	if err := command.Run(); err != nil {
		return 0, fmt.Errorf("%s: %w: %.500s", c.name, err, complaints.Bytes())
	}
	c.peak = max(c.peak, peakBytes(command.ProcessState))
	return time.Since(start), nil
}

// measure takes the contenders in turn in each round, so that a busy moment of
// the machine hits all of them.
func measure(all []*contender) error {
	if _, err := all[0].run(false); err != nil { // warms the page cache
		return err
	}
	for range max(*runs, 1) {
		for _, c := range all {
			one, err := c.run(true)
			if err != nil {
				return err
			}
			many, err := c.run(false)
			if err != nil {
				return err
			}
			c.oneCore, c.allCores = append(c.oneCore, one), append(c.allCores, many)
		}
	}
	return nil
}

func median(times []time.Duration) float64 {
	return slices.Sorted(slices.Values(times))[len(times)/2].Seconds()
}

func printTable(name, file string, all []*contender) error {
	info, err := os.Stat(file)
	if err != nil {
		return err
	}
	if err := measure(all); err != nil {
		return err
	}
	fmt.Printf("\n### %s, %d MB\n\n| | One core, s | All cores, s | Share of T | Goal | Peak MiB |\n|---|--:|--:|--:|--:|--:|\n", name, (info.Size()+5e5)/1e6)
	t := slices.IndexFunc(all, func(c *contender) bool { return c.name == reference })
	for _, c := range all {
		var share, goal string
		if t >= 0 {
			ratio := median(c.allCores) / median(all[t].allCores)
			share = fmt.Sprintf("%.2f", ratio)
			if c.goal > 0 && (name == "mixed" || name == "tiny") {
				goal = fmt.Sprint(c.goal)
				if ratio > c.goal {
					goal += ", missed"
				}
			}
		}
		fmt.Printf("| %s | %.2f | %.2f | %s | %s | %d |\n", c.name, median(c.oneCore), median(c.allCores), share, goal, c.peak>>20)
	}
	return nil
}
