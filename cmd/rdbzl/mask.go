package main

import (
	"bytes"
	"context"
	"errors"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/blobtext"
	"github.com/rdbzl/rdbzl/snapshot"
)

func (a *app) maskCommand() *cobra.Command {
	var options snapshot.MaskOptions
	c := &cobra.Command{
		Use:   "mask FILE -o OUT",
		Short: "Write a snapshot of the same shape with none of the text, to share",
		Long: `Mask replaces every key, field, member, value, score, group and consumer name
under a secret. Equal ones stay equal, and different ones stay different.

What stays visible: types, encodings, counts, databases, expiries, idle times,
stream ids and times, array indexes, and the server's release; of each string its
length, its punctuation and the class of each character; of each number its sign
and rough size; and which strings, or parts between colons, are equal.

Module data, functions, scripts, unknown aux fields and the text of deleted stream
entries cannot be masked. They are left out, and listed.`,
		Example: `  rdbzl mask dump.rdb -o shared.rdb
  rdbzl mask dump.rdb --keep user,session,created_at -o shared.rdb
  rdbzl mask monday.rdb --secret-file secret.txt -o monday-masked.rdb`,
		Args: cobra.ExactArgs(1),
	}
	out := a.snapshotOutputFlags(c, snapshotOutputUsage)
	flag(c, "keep", "WORD,...", "leave these words as they are", listOf(parseKey), func(words []string) { options.Keep = append(options.Keep, words...) })
	keepSecret := func(secret []byte) { options.Secret = secret }
	flag(c, "secret", "TEXT", "mask under this secret, so that two files can be compared (default random)", parseSecret, keepSecret)
	flag(c, "secret-file", "FILE", "read the secret from a file, where other users cannot see it", readSecret, keepSecret)
	c.MarkFlagsMutuallyExclusive("secret", "secret-file")
	c.Flags().BoolVar(&options.AllowLoss, "allow-loss", false, "mask an AOF without the commands that cannot be applied")
	filterFlags(c, &options.Filter)
	a.readFlags(c, &options.Read)
	c.RunE = snapshotAction(func(ctx context.Context, args []string) error {
		to, err := out.binary()
		if err != nil {
			return err
		}
		result, err := snapshot.Mask(ctx, a.input(args...), to, &options)
		if err == nil {
			a.reportMasking(result)
		}
		return err
	})
	return c
}

func parseSecret(text string) ([]byte, error) {
	if text == "" {
		return nil, errors.New("the secret is empty")
	}
	return []byte(text), nil
}

// readSecret takes off what an editor adds, so that a secret stays the same on any system.
func readSecret(path string) ([]byte, error) {
	content, err := os.ReadFile(path)
	if bytes.HasPrefix(content, []byte("\xff\xfe")) || bytes.HasPrefix(content, []byte("\xfe\xff")) { // UTF-16, as PowerShell writes
		var lines []string
		lines, err = blobtext.Lines(bytes.NewReader(content))
		content = []byte(strings.Join(lines, "\n"))
	}
	if err != nil {
		return nil, err
	}
	return parseSecret(string(bytes.TrimRight(bytes.TrimPrefix(content, []byte("\uFEFF")), "\r\n")))
}

func (a *app) reportMasking(result *snapshot.MaskResult) {
	if len(result.Losses) > 0 {
		lines := make([]string, len(result.Losses))
		for i, loss := range result.Losses {
			lines[i] = loss.String()
		}
		a.console.Warnf("left out, since it cannot be masked:\n  %s", strings.Join(lines, "\n  "))
	}
	a.reportKeys(result.KeyCounts)
}
