package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/rdbtest"
	"github.com/rdbzl/rdbzl/snapshot"
)

type generateOptions struct {
	rdbtest.CorpusOptions
	seed   uint64
	corpus string
	fault  rdbtest.Fault
	// out gets the snapshot, and expected its records.
	out, expected *output
}

func (a *app) generateCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "generate (-o OUT | --corpus DIR)",
		Short: "Make a valid snapshot that is hard on parsers, or a labelled corpus",
		Long: `Generate makes a valid snapshot from a seed. Over many seeds come every encoding
and opcode that the target loads, and both sides of each boundary of the format.
The same seed and flags give the same bytes.

With --corpus it fills a folder with valid and damaged snapshots and blobs, and
labels each in manifest.jsonl.`,
		Example: `  rdbzl generate --seed 7 -o case.rdb --expected case.jsonl
  rdbzl generate --target redis-6.2 --encoding hash-ziplist --prevlen-width 5 -o wide.rdb
  rdbzl generate --fault listpack-back-length -o bad.rdb
  rdbzl generate --corpus corpus --target valkey-9.0`,
		Args: cobra.NoArgs,
	}
	o := generateOptions{out: a.snapshotOutputFlags(c, snapshotOutputUsage), expected: &output{app: a}}
	c.PreRunE = func(*cobra.Command, []string) error {
		switch {
		case o.out.path == "" && o.corpus == "":
			return errors.New("generate needs -o or --corpus")
		case o.GoFormat && o.corpus == "":
			return errors.New("--go-format needs --corpus")
		case o.expected.path != "" && (o.expected.path == o.out.path || o.expected.isStdout() && o.out.isStdout()):
			return errors.New("-o and --expected need different files")
		}
		return nil
	}
	o.addFlags(c)
	c.RunE = action(func(context.Context, []string) error {
		if target, _ := servers.Parse(o.Target); target.Note() != "" { // the flag has checked it
			a.console.Notef("%s", target.Note())
		}
		if o.corpus == "" {
			return a.generateOne(&o)
		}
		inputs, err := rdbtest.WriteCorpus(o.corpus, o.seed, &o.CorpusOptions)
		if err == nil {
			a.console.Notef("%d inputs written; manifest.jsonl describes each", inputs)
		}
		return err
	})
	return c
}

func (o *generateOptions) addFlags(c *cobra.Command) {
	flags := c.Flags()
	flags.Uint64Var(&o.seed, "seed", 0, "make the snapshot or corpus with this `N` (default 0)")
	targetFlag(c, &o.Target, "generate for redis-X.Y, valkey-X.Y or an RDB version (default "+generate.DefaultTarget+")")
	flags.StringVar(&o.expected.path, "expected", "", "write the content to `FILE`, as export would")
	flag(c, "keys", "N", "how many keys (default 1 to 12)", positive(parseCount), func(n int) { o.Keys = n })
	flags.BoolVar(&o.Small, "small", false, "leave out the rare huge values")
	flag(c, "encoding", "LIST", "use only these encodings, such as hash-zipmap or stream-2", listOf(parseEncoding), func(list []format.Encoding) {
		o.Encodings = append(o.Encodings, list...)
	})
	flags.StringVar(&o.EntryEncoding, "entry-encoding", "", "give each blob entry this `FORM` if it fits, such as int64 or str32")
	flag(c, "prevlen-width", "N", "give each prevlen of a ziplist this width: 1 or 5", positive(parseCount), func(n int) { o.PrevLenWidth = n })
	flags.StringVar((*string)(&o.fault), "fault", "", "add the fault of this `NAME`, such as ziplist-prevlen")
	flags.StringVar(&o.corpus, "corpus", "", "fill the new or empty folder `DIR`")
	flags.BoolVar(&o.GoFormat, "go-format", false, "with --corpus, also write each input in the format of Go's fuzzer")
	for _, single := range []string{"output", "compress", "expected", "fault"} {
		c.MarkFlagsMutuallyExclusive("corpus", single)
	}
}

func parseEncoding(name string) (format.Encoding, error) {
	var all []format.Encoding
	for _, target := range format.Targets() {
		all = append(all, generate.EncodingsOf(target.Version)...)
	}
	slices.Sort(all)
	if i := slices.IndexFunc(all, func(e format.Encoding) bool { return e.String() == name }); i >= 0 {
		return all[i], nil
	}
	return 0, fmt.Errorf("use one of %s", generate.Names(slices.Compact(all)))
}

func (o *generateOptions) generate() (*rdbtest.Snapshot, error) {
	if o.fault == "" {
		return rdbtest.Generate(o.seed, &o.Options)
	}
	return rdbtest.GenerateDamaged(o.fault, o.seed, &o.Options)
}

func (a *app) generateOne(o *generateOptions) error {
	if err := o.out.refuseTerminal(); err != nil {
		return err
	}
	made, err := o.generate()
	if err != nil {
		return err
	}
	if o.expected.path != "" {
		err = o.expected.writeBytes(made.Records)
	}
	if err == nil {
		err = o.out.writeBytes(made.Bytes)
	}
	if err == nil {
		keys := uint64(len(made.Keys))
		a.reportKeys(snapshot.KeyCounts{KeysRead: keys, KeysKept: keys, KeysWritten: keys})
	}
	return err
}
