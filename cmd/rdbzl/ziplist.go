package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/cli/blobtext"
	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/rdbzl/rdbzl/ziplist"
)

func (a *app) ziplistCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "ziplist",
		Short: "Decode, encode or check a bare ziplist",
		Long:  "A BLOB is a file, - for standard input (the default), or hex. A file may hold the bytes or hex.",
		Example: `  rdbzl ziplist encode 2 5
  rdbzl ziplist decode 0f0000000c000000020000f302f6ff
  rdbzl ziplist check blob.bin`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return errors.New("ziplist needs decode, encode or check") },
	}
	var asJSON bool
	decode := &cobra.Command{
		Use:     "decode [BLOB]",
		Short:   "Show the offset, prevlen, encoding and payload of each entry",
		Example: "  rdbzl ziplist decode 0f0000000c000000020000f302f6ff\n  rdbzl ziplist decode --json blob.bin",
		Args:    cobra.MaximumNArgs(1),
		RunE:    a.withBlob(func(blob []byte) error { return a.decodeZiplist(blob, asJSON) }),
	}
	decode.Flags().BoolVar(&asJSON, "json", false, "print only the values, as a JSON array")
	c.AddCommand(decode, a.encodeZiplistCommand(), &cobra.Command{
		Use:     "check [BLOB]",
		Short:   "Validate the size, tail offset, count, prevlens and terminator",
		Example: "  rdbzl ziplist check blob.bin",
		Args:    cobra.MaximumNArgs(1),
		RunE: a.withBlob(func(blob []byte) error {
			entries, err := ziplist.Validate(blob)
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

func (a *app) decodeZiplist(blob []byte, asJSON bool) error {
	if !asJSON {
		return ziplist.Dump(a.console.Out(), blob)
	}
	values := []escape.Key{}
	it := ziplist.Iterate(blob)
	for it.Next() {
		values = append(values, it.Value().Bytes())
	}
	if it.Err() != nil {
		return it.Err()
	}
	return printJSON(a.console.Out(), values)
}

func (a *app) encodeZiplistCommand() *cobra.Command {
	var binary, hex bool
	var out *output
	c := &cobra.Command{
		Use:   "encode [VALUE...]",
		Short: "Build a ziplist of the values, or of the lines of standard input",
		Long:  "A value may be base64: and Base64. The blob is printed in hex, or written as bytes to -o.",
		Example: `  rdbzl ziplist encode 2 5
  rdbzl ziplist encode -o blob.bin -- -1 base64:/wA=`,
		RunE: action(func(_ context.Context, values []string) (err error) {
			if len(values) == 0 {
				values, err = blobtext.Lines(a.stdin)
				if err != nil {
					return err
				}
			}
			blob, err := buildZiplist(values)
			if err != nil {
				return err
			}
			binary = binary || !hex && !out.isStdout()
			if !binary {
				blob = fmt.Appendf(nil, "%x\n", blob)
			} else if err := out.refuseTerminal(); err != nil {
				return err
			}
			return out.write(nil, func(w io.Writer) error {
				_, err := w.Write(blob)
				return err
			})
		}),
	}
	out = a.outputFlag(c, false, "write to `FILE`")
	c.Flags().BoolVar(&binary, "binary", false, "write bytes, even to standard output")
	c.Flags().BoolVar(&hex, "hex", false, "write hex, even to a file")
	c.MarkFlagsMutuallyExclusive("binary", "hex")
	return c
}

func buildZiplist(values []string) ([]byte, error) {
	var list ziplist.Builder
	for i, value := range values {
		decoded, err := parseBytes(value)
		if err != nil {
			return nil, fmt.Errorf("value %d: %w", i+1, err)
		}
		list.Append(format.Bytes(decoded))
	}
	return list.Finish()
}
