package main

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/eigpu/eigpu/configs"
)

func newPresetsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "presets",
		Short: "List the ready-made configs",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			for _, name := range configs.Names() {
				fmt.Fprintf(w, "%s\t%s\n", name, configs.Description(name))
			}
			return w.Flush()
		},
	}
}

// completeSource offers the presets for the first argument, and files if none of them fits.
func completeSource(_ *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	var offers []string
	for _, name := range configs.Names() {
		if len(args) == 0 && strings.HasPrefix(name, typed) {
			offers = append(offers, cobra.CompletionWithDesc(name, configs.Description(name)))
		}
	}
	return offers, cobra.ShellCompDirectiveDefault
}
