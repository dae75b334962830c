package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/risgw/risgw/internal/gateway/access"
)

func init() { register(passwdCommand) }

func passwdCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "passwd [USER]",
		Short: "Turn a password into a verifier for the configuration",
		Long: `Turn a password into a SCRAM-SHA-256 verifier, which the configuration can hold in its place.

The password is asked for, or else read from the first line of standard input.
With a user's name, the output is a line to put under "users".`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			password, err := readPassword(cmd)
			if err != nil {
				return err
			}
			if password == "" {
				return errors.New("the password is empty")
			}
			line, err := access.Verifier(password)
			if err != nil {
				return err
			}
			if len(args) > 0 {
				line = fmt.Sprintf("  %q: {password: %q}", args[0], line)
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), line)
			return err
		},
	}
}

func readPassword(cmd *cobra.Command) (string, error) {
	file, ok := cmd.InOrStdin().(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		line, err := bufio.NewReader(cmd.InOrStdin()).ReadString('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return "", err
		}
		return strings.TrimSuffix(strings.TrimSuffix(line, "\n"), "\r"), nil
	}
	// In raw mode Ctrl-C is a key, so the terminal is restored also when the user gives up.
	before, err := term.MakeRaw(int(file.Fd()))
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(int(file.Fd()), before) }()
	terminal := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{file, cmd.ErrOrStderr()}, "")
	var typed [2]string
	for i, prompt := range []string{"Password: ", "Again: "} {
		if typed[i], err = terminal.ReadPassword(prompt); err != nil {
			return "", errors.New("no password was given")
		}
	}
	if typed[0] != typed[1] {
		return "", errors.New("the passwords differ")
	}
	return typed[0], nil
}
