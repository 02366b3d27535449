package main

import "github.com/spf13/cobra"

func (a *app) dataCommands() []*cobra.Command {
	return []*cobra.Command{a.exportCommand(), a.importCommand(), a.convertCommand(), a.splitCommand(), a.diffCommand(), a.loadCommand()}
}
