package main

import "github.com/spf13/cobra"

func (a *app) damageCommands() []*cobra.Command {
	return []*cobra.Command{a.checkCommand(), a.inspectCommand(), a.salvageCommand(), a.logCommand()}
}
