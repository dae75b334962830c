package main

import (
	"log/slog"
	"slices"

	"github.com/spf13/cobra"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway"
)

// userFlag gives a command --user, and returns where its value will be.
func userFlag(cmd *cobra.Command) *string {
	return cmd.Flags().String("user", "", "show only what the user of this `name` may see")
}

// openAs loads a configuration for a command that reads the graph: all of it, or with --user what that user sees.
// The caller closes the gateway.
func openAs(cmd *cobra.Command, cfg *config.Config, name string) (*gateway.Gateway, *gateway.System, error) {
	// Other users and their roles are of no use, and checking a role may start the engine.
	own := *cfg
	own.Users = slices.DeleteFunc(slices.Clone(cfg.Users), func(u config.User) bool { return u.Name != name })
	own.Roles = slices.DeleteFunc(slices.Clone(cfg.Roles), func(r config.Role) bool { return len(own.Users) == 0 || r.Name != own.Users[0].Role })
	g, err := gateway.Open(cmd.Context(), &own, gateway.Options{Log: logger(cmd, slog.LevelWarn), Progress: cmd.ErrOrStderr()})
	if err != nil {
		return nil, nil, err
	}
	if !cmd.Flags().Changed("user") { // an empty name, as an unset variable gives, must not show everything
		return g, g.System(), nil
	}
	system, err := systemOf(g, name, cmd.CommandPath())
	if err != nil {
		g.Close()
		return nil, nil, err
	}
	return g, system, nil
}

func systemOf(g *gateway.Gateway, name, command string) (*gateway.System, error) {
	user, err := g.Policy().Named(name)
	if err != nil {
		return nil, err
	}
	if err := user.CheckGraph(command); err != nil {
		return nil, err
	}
	return g.SystemFor(user)
}
