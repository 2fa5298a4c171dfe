package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/store"
)

func (a *app) withAuth(run func(ctx context.Context, access *auth.Service, args []string) error) func(*cobra.Command, []string) error {
	return a.withStore(func(ctx context.Context, s *store.Store, args []string) error { return run(ctx, auth.New(s), args) })
}

func addRoleFlag(cmd *cobra.Command, role *auth.Role) *cobra.Command {
	cmd.Flags().Var(parsedFlag(role, "role", auth.ParseRole), "role", "viewer reads; finance also records money and imports; admin also runs, and manages tariffs and access")
	requireFlags(cmd, "role")
	return cmd
}

func minuteOf(t *time.Time) string {
	if t == nil {
		return "-"
	}
	return t.Local().Format("2006-01-02 15:04")
}

func (a *app) tokenCommand() *cobra.Command {
	var role auth.Role
	return parentCommand("token", "Create, list and revoke API tokens",
		addRoleFlag(&cobra.Command{
			Use: "create NAME --role ROLE", Short: "Print a new API token; it cannot be shown again", Args: exactArgs(1),
			RunE: a.withAuth(func(ctx context.Context, access *auth.Service, args []string) error {
				_, secret, err := access.CreateToken(ctx, args[0], role, actor())
				if err == nil {
					a.printf("%s", secret)
				}
				return err
			}),
		}, &role),
		&cobra.Command{Use: "list", Short: "List the tokens, revoked ones too", Args: cobra.NoArgs, RunE: a.withAuth(a.listTokens)},
		&cobra.Command{Use: "revoke ID|NAME", Short: "Stop a token from working", Args: exactArgs(1), RunE: a.withAuth(a.revokeToken)})
}

func (a *app) listTokens(ctx context.Context, access *auth.Service, _ []string) error {
	tokens, err := access.Tokens(ctx)
	if err != nil {
		return err
	}
	t := a.newTable("ID", "NAME", "ROLE", "CREATED", "LAST USED", "REVOKED")
	for _, token := range tokens {
		t.row(token.ID, token.Name, token.Role, minuteOf(&token.CreatedAt), minuteOf(token.LastUsedAt), minuteOf(token.RevokedAt))
	}
	return t.flush()
}

func (a *app) revokeToken(ctx context.Context, access *auth.Service, args []string) error {
	tokens, err := access.Tokens(ctx)
	if err != nil {
		return err
	}
	tokens = slices.DeleteFunc(tokens, func(t store.Token) bool { return t.RevokedAt != nil })
	if i := slices.IndexFunc(tokens, func(t store.Token) bool { return strconv.FormatInt(t.ID, 10) == args[0] }); i >= 0 {
		tokens = tokens[i : i+1]
	} else {
		tokens = slices.DeleteFunc(tokens, func(t store.Token) bool { return t.Name != args[0] })
	}
	if len(tokens) != 1 {
		// The argument is not quoted, as it may be the token itself.
		return fmt.Errorf("that is the id or name of %s in use; '%s token list' shows each one's id", count(len(tokens), "token"), a.name())
	}
	revoked, err := access.RevokeToken(ctx, tokens[0].ID, actor())
	if err == nil {
		a.printf("Token %d, %s, is revoked", revoked.ID, revoked.Name)
	}
	return err
}
