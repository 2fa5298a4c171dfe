package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/store"
)

func (a *app) userCommand() *cobra.Command {
	return parentCommand("user", "Manage who can sign in to the pages",
		a.userAddCommand(),
		&cobra.Command{Use: "list", Short: "List the users, revoked ones too", Args: cobra.NoArgs, RunE: a.withAuth(a.listUsers)},
		&cobra.Command{
			Use: "password NAME", Short: "Set a user's password, from a prompt or standard input", Args: exactArgs(1),
			RunE: a.withAuth(func(ctx context.Context, access *auth.Service, args []string) error {
				password, err := a.readPassword()
				if err != nil {
					return err
				}
				user, err := access.SetPassword(ctx, args[0], password, actor())
				return a.reportUser(user, "has a new password, and is signed out", err)
			}),
		},
		&cobra.Command{
			Use: "role NAME ROLE", Short: "Change a user's role", Args: exactArgs(2),
			RunE: a.withAuth(func(ctx context.Context, access *auth.Service, args []string) error {
				role, err := auth.ParseRole(args[1])
				if err != nil {
					return usageError{err}
				}
				user, err := access.SetRole(ctx, args[0], role, actor())
				return a.reportUser(user, "now has the role "+string(role)+", and is signed out", err)
			}),
		},
		&cobra.Command{
			Use: "revoke NAME", Short: "Shut a user out, and end their sessions", Args: exactArgs(1),
			RunE: a.withAuth(func(ctx context.Context, access *auth.Service, args []string) error {
				user, err := access.RevokeUser(ctx, args[0], actor())
				return a.reportUser(user, "is revoked", err)
			}),
		})
}

func (a *app) reportUser(user store.User, outcome string, err error) error {
	if err == nil {
		a.printf("%s %s", user.Name, outcome)
	}
	return err
}

func (a *app) userAddCommand() *cobra.Command {
	var u auth.NewUser
	var noPassword bool
	cmd := &cobra.Command{
		Use: "add NAME --role ROLE", Short: "Add a user, with a password from a prompt or standard input", Args: exactArgs(1),
		Example: "  billd user add dana --role admin\n  billd user add lee --role finance --email lee@example.com --no-password",
		RunE: a.withAuth(func(ctx context.Context, access *auth.Service, args []string) (err error) {
			if u.Name = args[0]; !noPassword {
				if u.Password, err = a.readPassword(); err != nil {
					return err
				}
			}
			user, err := access.AddUser(ctx, u, actor())
			return a.reportUser(user, "is added, with the role "+string(u.Role), err)
		}),
	}
	cmd.Flags().StringVar(&u.Email, "email", "", "the `address` by which OpenID Connect knows them")
	cmd.Flags().BoolVar(&noPassword, "no-password", false, "they sign in only by OpenID Connect")
	return addRoleFlag(cmd, &u.Role)
}

func (a *app) listUsers(ctx context.Context, access *auth.Service, _ []string) error {
	users, err := access.Users(ctx)
	if err != nil {
		return err
	}
	t := a.newTable("NAME", "ROLE", "EMAIL", "LAST SIGN-IN", "REVOKED")
	for _, u := range users {
		t.row(u.Name, u.Role, u.Email, minuteOf(u.LastSignInAt), minuteOf(u.RevokedAt))
	}
	return t.flush()
}

// readPassword asks twice on a terminal, and otherwise takes the first line of standard input.
func (a *app) readPassword() (password string, err error) {
	if file, ok := a.in.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		password, err = a.promptPassword(file)
	} else if password, err = bufio.NewReader(io.LimitReader(a.in, 8*auth.MaxPasswordLength)).ReadString('\n'); errors.Is(err, io.EOF) {
		err = nil
	}
	if password = strings.TrimRight(password, "\r\n"); err == nil && password == "" {
		err = errors.New("no password was given; type it at the prompt, or send it on standard input")
	}
	return password, err
}

// promptPassword reads in raw mode, in which Ctrl-C ends the reading and echo is always turned back on.
func (a *app) promptPassword(in *os.File) (string, error) {
	state, err := term.MakeRaw(int(in.Fd()))
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(int(in.Fd()), state) }()
	terminal := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{in, a.errOut}, "")
	var typed [2]string
	for i, prompt := range []string{fmt.Sprintf("Password (at least %d characters): ", auth.MinPasswordLength), "The same again: "} {
		if typed[i], err = terminal.ReadPassword(prompt); errors.Is(err, io.EOF) {
			return "", nil
		} else if err != nil {
			return "", err
		}
	}
	if typed[0] != typed[1] {
		return "", errors.New("the two passwords differ")
	}
	return typed[0], nil
}
