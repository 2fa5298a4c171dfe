package main

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"
	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/api"
	"github.com/billd/billd/internal/billtest"
)

const startsAProcess = ""

// routeOf gives the route that does what each command does.
var routeOf = map[string]string{
	"serve": startsAProcess, "worker": startsAProcess, "demo": startsAProcess,

	"import": "POST /v1/imports", "imports": "GET /v1/imports", "undo": "POST /v1/imports/1/undo",
	"run": "POST /v1/cycles/2025-01/run", "rerun": "POST /v1/cycles/2025-01/rerun", "compare": "POST /v1/cycles/2025-01/compare",
	"invoices": "GET /v1/invoices", "pdf": "GET /v1/cycles/2025-01/pdfs", "print": "GET /v1/cycles/2025-01/print",
	"explain": "GET /v1/invoices/N/calls", "calls": "GET /v1/invoices/N/calls.csv", "waive": "POST /v1/invoices/N/waive",
	"account": "GET /v1/accounts/A1", "report": "GET /v1/reports/aging", "verify": "GET /v1/verify", "quote": "POST /v1/quote",
	"held": "GET /v1/held", "held retry": "POST /v1/held/retry", "held write-off": "POST /v1/held/write-off",
	"mail send": "POST /v1/cycles/2025-01/mail", "mail status": "GET /v1/deliveries",
	"tariff list": "GET /v1/tariffs", "tariff show": "GET /v1/tariffs/rrv", "tariff schema": "GET /v1/tariff-schema",
	"tariff check": "POST /v1/tariffs/check", "tariff add": "POST /v1/tariffs", "tariff move": "POST /v1/tariffs/nosva/move",
	"token create": "POST /v1/tokens", "token list": "GET /v1/tokens", "token revoke": "DELETE /v1/tokens/1",
	"user add": "POST /v1/users", "user list": "GET /v1/users", "user revoke": "DELETE /v1/users/ada",
	"user password": "PUT /v1/users/ada/password", "user role": "PUT /v1/users/ada/role",
	"webhook add": "POST /v1/webhooks", "webhook list": "GET /v1/webhooks", "webhook remove": "DELETE /v1/webhooks/1",
	"backup": "GET /v1/backup", "restore": "POST /v1/restore", "purge": "POST /v1/purge", "version": "GET /v1/version",
}

func TestEveryCommandHasARoute(t *testing.T) {
	t.Parallel()
	router := billtest.Must(api.New(api.Config{Log: slog.New(slog.DiscardHandler)}))(t)
	var check func(*cobra.Command)
	check = func(parent *cobra.Command) {
		for _, cmd := range parent.Commands() {
			check(cmd)
			name := strings.TrimPrefix(cmd.CommandPath(), "billd ")
			route, stated := routeOf[name]
			method, path, _ := strings.Cut(route, " ")
			if !stated && !cmd.HasSubCommands() {
				t.Errorf("billd %s has no route; add one to the API and to routeOf", name)
			} else if route != startsAProcess && !router.Match(chi.NewRouteContext(), method, path) {
				t.Errorf("billd %s: there is no route %s", name, route)
			}
		}
	}
	check((&app{}).rootCommand())
}
