package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/load"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/snapshot"
)

// A loader holds the options of load.
type loader struct {
	*app
	load.Options
	read                  snapshot.ReadOptions
	keep                  snapshot.Filter
	transform             snapshot.Transform
	replace, skip, asJSON bool
}

func (a *app) loadCommand() *cobra.Command {
	l := &loader{app: a}
	c := &cobra.Command{
		Use:   "load FILE... --to URL",
		Short: "Send snapshots or an AOF to a running server or cluster",
		Long: `Load sends the keys and function libraries of its inputs to a running server or
cluster. The URL is redis://HOST:PORT, rediss://HOST:PORT for TLS, or
unix:///PATH, with USER:PASSWORD@ after the slashes if need be. The password can
also come from REDISCLI_AUTH, which keeps it out of the list of processes.

It checks the inputs against the server first, and sends nothing if data would be
lost or a key exists. Each key arrives whole or not at all. After a failure or
Ctrl-C it says how many did, and the same command with --skip-existing finishes
the job.`,
		Example: `  rdbzl load dump.rdb --to redis://cache.example.com:6379 --dry-run
  REDISCLI_AUTH=secret rdbzl load shards/ --to rediss://admin@cluster.example.com:6380
  rdbzl load dump.rdb --to unix:///run/redis.sock --match 'user:*' --replace --rate 5000`,
		Args: cobra.MinimumNArgs(1),
		RunE: snapshotAction(l.run),
	}
	c.SetFlagErrorFunc(func(_ *cobra.Command, err error) error {
		return errors.New(serverURL.ReplaceAllString(err.Error(), "$1..."))
	})
	l.addFlags(c)
	return c
}

// serverURL finds a URL in the wrong place, whose password must not be repeated.
var serverURL = regexp.MustCompile(`(?is)((?:rediss?|valkeys?|unix)://).*`)

func (l *loader) addFlags(c *cobra.Command) {
	flags := c.Flags()
	flags.StringVar(&l.To, "to", "", "the `URL` of the server, or of any node of a cluster")
	cobra.CheckErr(c.MarkFlagRequired("to"))
	flags.BoolVar(&l.DryRun, "dry-run", false, "check the inputs against the server, and write nothing")
	flags.BoolVar(&l.replace, "replace", false, "overwrite the keys and libraries that the server has")
	flags.BoolVar(&l.skip, "skip-existing", false, "leave the keys and libraries that the server has")
	c.MarkFlagsMutuallyExclusive("replace", "skip-existing")
	flags.BoolVar(&l.AllowLoss, "allow-loss", false, "drop what the server cannot hold, and say what that was")
	flag(c, "rate", "N", "send at most this many keys each second", positive(parseCount), func(n int) { l.Rate = int64(n) })
	flag(c, "bandwidth", "SIZE", "send at most this many bytes each second", positive(parseSize), func(n int64) { l.Bandwidth = n })
	flag(c, "timeout", "DURATION", "how long to wait for a reply, or for a server that is not ready (default 60s)", parseTimeLimit, func(d time.Duration) { l.Timeout = d })
	flags.StringVar(&l.TLS.Cacert, "cacert", "", "trust the authorities in this PEM `FILE` (default the system's)")
	flags.StringVar(&l.TLS.Cert, "cert", "", "present the client certificate in this PEM `FILE`")
	flags.StringVar(&l.TLS.CertKey, "cert-key", "", "the PEM `FILE` with the key of --cert (default the same file)")
	flags.StringVar(&l.TLS.SNI, "sni", "", "the `NAME` that the server's certificate must have (default the URL's host)")
	targetFlag(c, &l.Target, "take the server for redis-X.Y or valkey-X.Y (default what it reports)")
	modulesFlag(c, &l.Modules)
	flags.BoolVar(&l.NoRestore, "no-restore", false, "use each type's own commands in place of RESTORE")
	jsonFlag(c, &l.asJSON)
	transformFlags(c, &l.transform)
	filterFlags(c, &l.keep)
	l.readFlags(c, &l.read)
	budgetFlag(c, &l.read)
	budget := flags.Lookup("memory-budget")
	budget.Usage = strings.Replace(budget.Usage, "256M", "32M", 1)
}

func (l *loader) run(ctx context.Context, args []string) error {
	if slices.ContainsFunc(args, serverURL.MatchString) {
		return rdberr.BadOptions("a server's URL belongs after --to, and the inputs are files")
	}
	l.Password, l.Filter, l.Transform = os.Getenv("REDISCLI_AUTH"), filter.Filter(l.keep), migrate.Transform(l.transform)
	if l.replace {
		l.Existing = load.Replace
	} else if l.skip {
		l.Existing = load.Skip
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	l.windDown.Store(new(func(number syscall.Signal) {
		cancel(&exitError{exitSignal + int(number), errors.New("the load was interrupted")})
	}))
	group := newGroup(ctx, l.read)
	defer group.Close()
	result, err := load.Run(ctx, group, group.Add(l.refs(args...)...), &l.Options)
	if _, refused := errors.AsType[*load.RefusedError](err); refused {
		return &exitError{exitData, err}
	} else if err != nil {
		return err
	}
	var losses []snapshot.Loss
	for _, sum := range result.Losses {
		losses = append(losses, snapshot.Loss(sum))
	}
	l.reportLosses(losses, "commands")
	return l.print(result)
}

func (l *loader) print(result *load.Result) error {
	if l.asJSON {
		return printJSON(l.console.Out(), result)
	}
	out, line := l.console.Notes(), fmt.Sprintf("rdbzl: %d keys read, %d kept, %d loaded", result.Read, result.Kept, result.Loaded)
	if result.DryRun {
		out, line = l.console.Out(), fmt.Sprintf("dry run: %d keys read, %d kept, %d would be loaded", result.Read, result.Kept, result.Loaded)
	}
	line += " into " + result.Server
	if result.Primaries > 1 {
		line += fmt.Sprintf(" on %d primaries", result.Primaries)
	}
	for _, extra := range []struct {
		count uint64
		what  string
	}{{result.Skipped, "keys that exist, skipped"}, {result.Expired, "keys that have expired, left out"}, {uint64(result.Libraries), "function libraries"}} {
		if extra.count > 0 {
			line += fmt.Sprintf("; %s: %d", extra.what, extra.count)
		}
	}
	_, err := fmt.Fprintln(out, line)
	return err
}
