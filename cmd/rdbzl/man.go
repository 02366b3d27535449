package main

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
)

// manPagesCommand is hidden, since it serves only the release archives.
func manPagesCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "__man-pages DIR",
		Hidden: true,
		Args:   cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			prepareForMan(c.Root())
			return doc.GenManTree(c.Root(), &doc.GenManHeader{Section: "1", Source: "rdbzl " + version, Manual: "rdbzl Manual"}, args[0])
		},
	}
}

// markup escapes what the generator would take for Markdown, as in user:*:name.
var markup = strings.NewReplacer(`*`, `\*`, `_`, `\_`, `[`, `\[`, `<`, `\<`)

// prepareForMan also lists the flags as --help does, since the generator's own
// list leaves out what they take.
func prepareForMan(c *cobra.Command) {
	for _, sub := range c.Commands() {
		prepareForMan(sub)
	}
	const width = 96
	c.Long, c.DisableAutoGenTag = markup.Replace(cmp.Or(c.Long, c.Short)), true
	if flags := c.LocalFlags().FlagUsagesWrapped(width) + c.InheritedFlags().FlagUsagesWrapped(width); flags != "" {
		c.Long += "\n\n# OPTIONS\n```\n" + flags + "```"
	}
	c.ResetFlags()
}
