package main

import "github.com/spf13/cobra"

func (a *app) kitCommands() []*cobra.Command {
	return []*cobra.Command{a.generateCommand(), a.shrinkCommand(), a.maskCommand(), a.ziplistCommand(), a.listpackCommand()}
}
