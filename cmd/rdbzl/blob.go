package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/cli/blobtext"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/listpack"
	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/rdbzl/rdbzl/ziplist"
)

// A blobKind is what sets the commands ziplist and listpack apart.
type blobKind struct {
	kind format.BlobKind
	// example is the list ["2", "5"] in hex.
	example string
	// shown and checked complete the help of decode and check.
	shown, checked string
	dump           func(io.Writer, []byte) error
	validate       func([]byte) (int, error)
}

func (a *app) ziplistCommand() *cobra.Command {
	return a.blobCommand(blobKind{
		format.BlobZiplist, "0f0000000c000000020000f302f6ff", "offset, prevlen, encoding and payload", "size, tail offset, count, prevlens and terminator",
		ziplist.Dump, ziplist.Validate,
	})
}

func (a *app) listpackCommand() *cobra.Command {
	return a.blobCommand(blobKind{
		format.BlobListpack, "0b000000020002010501ff", "offset, encoding, back-length and payload", "size, count, back-lengths and terminator",
		blobtext.DumpListpack, listpack.ShortBackLengths.Validate,
	})
}

func (a *app) blobCommand(b blobKind) *cobra.Command {
	c := &cobra.Command{
		Use:     b.kind.String(),
		Short:   fmt.Sprintf("Decode, encode or check a bare %s", b.kind),
		Long:    "A BLOB is a file, - for standard input (the default), or hex. A file may hold the bytes or hex.",
		Example: fmt.Sprintf("  rdbzl %s encode 2 5\n  rdbzl %[1]s decode %s\n  rdbzl %[1]s check blob.bin", b.kind, b.example),
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return fmt.Errorf("%s needs decode, encode or check", b.kind) },
	}
	var asJSON bool
	decode := &cobra.Command{
		Use:     "decode [BLOB]",
		Short:   fmt.Sprintf("Show the %s of each entry", b.shown),
		Example: fmt.Sprintf("  rdbzl %s decode %s\n  rdbzl %[1]s decode --json blob.bin", b.kind, b.example),
		Args:    cobra.MaximumNArgs(1),
		RunE: a.withBlob(func(blob []byte) error {
			if asJSON {
				return a.printEntries(b.kind, blob)
			}
			return b.dump(a.console.Out(), blob)
		}),
	}
	decode.Flags().BoolVar(&asJSON, "json", false, "print only the values, as a JSON array")
	c.AddCommand(decode, a.encodeBlobCommand(b.kind), &cobra.Command{
		Use:     "check [BLOB]",
		Short:   "Validate the " + b.checked,
		Example: fmt.Sprintf("  rdbzl %s check blob.bin", b.kind),
		Args:    cobra.MaximumNArgs(1),
		RunE: a.withBlob(func(blob []byte) error {
			entries, err := b.validate(blob)
			if err == nil {
				_, err = fmt.Fprintf(a.console.Out(), "ok: %d entries in %d bytes\n", entries, len(blob))
			}
			return err
		}),
	})
	return c
}

func (a *app) withBlob(work func([]byte) error) func(*cobra.Command, []string) error {
	return action(func(ctx context.Context, args []string) error {
		name := append(args, "-")[0]
		raw, release, err := newGroup(ctx, snapshot.ReadOptions{}).AddOne(a.refs(name)[0]).OpenBytes()
		if err != nil {
			if blob, notHex := blobtext.Blob([]byte(name)); notHex == nil {
				return work(blob)
			}
			return fmt.Errorf("the blob is neither whole bytes of hex nor a file: %w", err)
		}
		defer release()
		data, err := io.ReadAll(raw)
		if err == nil {
			data, err = blobtext.Blob(data)
		}
		if err != nil {
			return err
		}
		return work(data)
	})
}

func (a *app) printEntries(kind format.BlobKind, blob []byte) error {
	var node layout.Node
	if err := node.Parse(&format.Blob{Kind: kind, Bytes: blob}); err != nil {
		return err
	}
	values := make([]escape.Key, len(node.Fields))
	for i, field := range node.Fields {
		values[i] = field.Value.Bytes()
	}
	return printJSON(a.console.Out(), values)
}

func (a *app) encodeBlobCommand(kind format.BlobKind) *cobra.Command {
	var binary, hex bool
	c := &cobra.Command{
		Use:   "encode [VALUE...]",
		Short: fmt.Sprintf("Build a %s of the values, or of the lines of standard input", kind),
		Long: `A value may be base64: and Base64. The blob is printed in hex, or written as bytes to -o.

Each entry takes its shortest form, as in a server, unless a flag forces another.
Such a flag takes one setting for all values, or a list with one for each.`,
		Example: fmt.Sprintf(`  rdbzl %s encode 2 5
  rdbzl %[1]s encode -o blob.bin -- -1 base64:/wA=
  rdbzl %[1]s encode --encoding int64,str32 2 5`, kind),
	}
	out := a.outputFlag(c, false, "write to `FILE`")
	c.Flags().BoolVar(&binary, "binary", false, "write bytes, even to standard output")
	c.Flags().BoolVar(&hex, "hex", false, "write hex, even to a file")
	c.MarkFlagsMutuallyExclusive("binary", "hex")
	forced := forcedFormFlags(c, kind)
	c.RunE = action(func(_ context.Context, values []string) error {
		blob, err := a.buildBlob(forced, values)
		if err != nil {
			return err
		}
		if !binary && (hex || out.isStdout()) {
			blob = fmt.Appendf(nil, "%x\n", blob)
		} else if err := out.refuseTerminal(); err != nil {
			return err
		}
		return out.writeBytes(blob)
	})
	return c
}

func forcedFormFlags(c *cobra.Command, kind format.BlobKind) *generate.ForcedBlob {
	forced := &generate.ForcedBlob{Kind: kind}
	c.Flags().StringSliceVar(&forced.Encoding, "encoding", nil, "force the `FORM` of the entries: auto, "+generate.Names(forced.Forms()))
	if kind == format.BlobZiplist {
		flag(c, "prevlen-width", "N", "force the width of the prevlens: 1 or 5", listOf(parseCount), func(widths []int) { forced.PrevlenWidth = widths })
	} else {
		c.Flags().BoolVar(&forced.ShortBackLengths, "short-back-lengths", false, "write the back-lengths of Redis 8.8 and Valkey 9.1")
	}
	c.Flags().BoolVar(&forced.Uncounted, "uncounted", false, "record the count as 65535, which means that the entries must be walked")
	return forced
}

func (a *app) buildBlob(forced *generate.ForcedBlob, texts []string) (blob []byte, err error) {
	if len(texts) == 0 {
		texts, err = blobtext.Lines(a.stdin)
		if err != nil {
			return nil, err
		}
	}
	values := make([]format.Value, len(texts))
	for i, text := range texts {
		decoded, err := parseBytes(text)
		if err != nil {
			return nil, fmt.Errorf("value %d: %w", i+1, err)
		}
		values[i] = format.Bytes(decoded)
	}
	return forced.Build(values)
}
