// Command rdbzl reads, writes, checks, analyses and converts Redis snapshots
// offline. Run it with --help for its commands.
package main

import (
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/atomicfile"
)

func main() {
	cobra.EnableCommandSorting = false
	a := &app{console: console.New(os.Stdout, os.Stderr), stdin: os.Stdin}
	a.exitOnSignals()
	os.Exit(a.run(os.Args[1:]))
}

func (a *app) exitOnSignals() {
	// A closed pipe then shows as an error of the write, which lets outputs be
	// cleaned up on the way out.
	signal.Ignore(syscall.SIGPIPE)
	received := make(chan os.Signal, 1)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if s != syscall.SIGHUP || !signal.Ignored(s) { // nohup must keep working
			signal.Notify(received, s)
		}
	}
	go func() {
		number, _ := (<-received).(syscall.Signal)
		if windDown := a.windDown.Load(); windDown != nil {
			(*windDown)(number)
			select {
			case <-received: // a second signal does not wait
			case <-time.After(5 * time.Second):
			}
		}
		atomicfile.Abort()
		os.Exit(exitSignal + int(number))
	}()
}

func (a *app) run(args []string) int {
	root := a.rootCommand()
	root.SetArgs(args)
	command, err := root.ExecuteC()
	a.console.Finish()
	return a.report(err, command)
}
