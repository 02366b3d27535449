package main

import (
	"fmt"
	"io"

	"github.com/rdbzl/rdbzl/internal/jobs/atomicfile"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/spf13/cobra"
)

// An output is what -o and --compress say.
type output struct {
	app         *app
	path        string
	compression snapshot.Compression
}

// outputFlag adds -o. Help lists flags in the order in which they were added,
// so a command adds its own first.
func (a *app) outputFlag(c *cobra.Command, required bool, usage string) *output {
	o := &output{app: a}
	c.Flags().SortFlags = false
	c.Flags().StringVarP(&o.path, "output", "o", "", usage)
	if required {
		c.PreRunE = func(*cobra.Command, []string) error {
			if o.path == "" {
				return fmt.Errorf("%s needs -o", c.Name())
			}
			return nil
		}
	}
	return o
}

func (a *app) textOutputFlag(c *cobra.Command) *output {
	return a.outputFlag(c, false, "write to `FILE`, compressed if it ends in .gz, .lz4 or .zst")
}

const snapshotOutputUsage = "write to `FILE` (- for standard output), compressed if it ends in .gz, .lz4 or .zst"

func (a *app) snapshotOutputFlags(c *cobra.Command, usage string) *output {
	o := a.outputFlag(c, true, usage)
	choiceFlag(c, &o.compression, "compress", "wrap the output, whatever its name", snapshot.Uncompressed, snapshot.Gzip, snapshot.LZ4, snapshot.Zstd, snapshot.VCS)
	return o
}

func (o *output) isStdout() bool { return o.path == "" || o.path == "-" || o.path == "/dev/stdout" }

// text returns the output for a job of package snapshot.
func (o *output) text() snapshot.Output {
	if o.isStdout() {
		return snapshot.ToWriter(o.app.console.Out()).Compressed(o.compression)
	}
	return snapshot.ToFile(o.path).Compressed(o.compression)
}

// binary is like text, but refuses a terminal.
func (o *output) binary() (snapshot.Output, error) { return o.text(), o.refuseTerminal() }

func (o *output) refuseTerminal() error {
	if o.isStdout() && o.app.console.OutIsTerminal() {
		return rdberr.BadOptions("the output is binary; give -o a file, or redirect it")
	}
	return nil
}

// destination is text for a job that is not in package snapshot. It replaces no
// file of inputs, which may be nil.
func (o *output) destination(inputs *source.Group) atomicfile.Destination {
	to := atomicfile.Destination{Path: o.path, Compression: container.Compression(o.compression)}
	if o.isStdout() {
		to.Writer = o.app.console.Out()
	}
	if inputs != nil {
		to.Protected, to.Threads = inputs.Includes, inputs.Workers()
	}
	return to
}

// writeBytes makes content the whole output.
func (o *output) writeBytes(content []byte) error {
	return o.destination(nil).Write(func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}
