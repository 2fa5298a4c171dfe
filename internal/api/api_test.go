package api_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
)

// roles returns each route's role, as the description gives it.
func (c client) roles() map[string]auth.Role {
	var description struct {
		Paths map[string]map[string]struct {
			Role auth.Role `json:"x-role"`
		}
	}
	c.token = ""
	billtest.Check(c.t, json.Unmarshal(c.get("/openapi.json").is(200).body, &description))
	roles := map[string]auth.Role{}
	for path, methods := range description.Paths {
		for method, op := range methods {
			roles[strings.ToUpper(method)+" "+path] = op.Role
		}
	}
	return roles
}

// The manual is the statement of who may do what, and the server is held to it.
func TestEveryRouteNeedsTheRoleInTheManual(t *testing.T) {
	c := newClient(t)
	manual := map[string]auth.Role{}
	for _, row := range regexp.MustCompile("(?m)^\\| (`[A-Z]+ /v1.*?) \\| (viewer|finance|admin) \\|").FindAllStringSubmatch(string(billtest.Must(os.ReadFile("../../docs/api.md"))(t)), -1) {
		for route := range strings.SplitSeq(strings.ReplaceAll(row[1], "`", ""), ", ") {
			for _, kind := range slices.DeleteFunc(slices.Clone(importer.Kinds), func(k importer.Kind) bool { return k == importer.Calls }) {
				manual[strings.Replace(route, "KIND", string(kind), 1)] = auth.Role(row[2])
			}
		}
	}
	described := c.roles()
	expect(t, "routes in the description", described, fmt.Sprint(manual))

	callers := map[auth.Role]client{auth.Viewer: c.as(auth.Viewer), auth.Finance: c.as(auth.Finance), auth.Admin: c}
	nobody, stranger := c, c
	nobody.token, stranger.token = "", c.token+"x"
	for route, needed := range manual {
		route = regexp.MustCompile(`\{\w+\}`).ReplaceAllString(strings.Replace(route, "{cycle}", "2025-01", 1), "999")
		nobody.do(route, "").is(401).hasHeader("WWW-Authenticate", `Bearer realm="billd"`)
		stranger.do(route, "").is(401)
		for role, caller := range callers {
			if a := caller.do(route, ""); slices.Index(auth.Roles, role) < slices.Index(auth.Roles, needed) {
				a.is(403)
			} else if a.is(a.status); a.status == 401 || a.status == 403 || a.status >= 500 {
				t.Errorf("%s as %s: %d %s", route, role, a.status, a.body)
			}
		}
	}
}

func TestDescription(t *testing.T) {
	c := newClient(t)
	const invoice = "components.schemas.Invoice.properties."
	c.get("/openapi.json").is(200).has(invoice+"amount_due.type", "string", invoice+"date.type", "string", invoice+"cycle.type", "string",
		"components.schemas.Line.properties.amount.type", "string", "paths./v1/cycles/{cycle}/run.post.parameters.1.schema.type", "string",
		"paths./v1/payments.post.requestBody.content.application/json.schema.required", `["account","date","amount"]`,
		"paths./v1/imports.post.requestBody.content.multipart/form-data.schema.properties.file.items.format", "binary").omits(`"number","format":"double"`).omits("http://").omits("https://")
	c.get("/openapi.json").has(invoice+"status.enum", `["draft","issued","void"]`, invoice+"date.format", "date", invoice+"amount_due.examples", `["5.27"]`,
		invoice+"lines.type", "array", "components.schemas.Service.properties.end.format", "date-or-empty",
		"components.schemas.RunDetail.properties.status.enum", `["running","done","failed"]`,
		"paths./v1/cycles/{cycle}/run.post.parameters.1.schema.examples", `["2025-01"]`, "paths./v1/held.get.parameters.2.schema.enum.2", "no-service")
	c.get("/docs").is(404)
}

func TestBadRequestsGetProblemDocuments(t *testing.T) {
	c := newClient(t).withCustomer()
	for _, bad := range []struct {
		route, body string
		status      int
		says        string
	}{
		{"GET /v1/nothing", "", 404, "no such route"},
		{"DELETE /v1/invoices", "", 405, "method"},
		{"GET /v1/invoices/RRV-9", "", 404, "RRV-9"},
		{"GET /v1/invoices/RRV-9/pdf", "", 404, "RRV-9"},
		{"GET /v1/runs/9", "", 404, "no run 9"},
		{"GET /v1/runs/x", "", 422, "path.id"},
		{"GET /v1/invoices?cycle=2025-13", "", 422, "query.cycle"},
		{"GET /v1/invoices?limit=0", "", 422, "query.limit"},
		{"GET /v1/invoices?cursor=nonsense", "", 422, "cursor"},
		{"GET /v1/invoices?next=IlJSVi0wMDAxMDAi", "", 422, "query.next"},
		{"GET /v1/invoices?cycel=2025-01", "", 422, "query.cycel"},
		{"GET /v1/accounts?cursor=nonsense", "", 422, "cursor"},
		{"GET /v1/imports?cursor=OTk5OTk5OTk5OTk", "", 422, "cursor"},
		{"GET /v1/invoices?account=%00", "", 422, "NUL"},
		{"GET /v1/accounts/%FF", "", 422, "UTF-8"},
		{"GET /v1/held?cause=whim", "", 422, "no-service"},
		{"GET /v1/reports/aging?cycle=2025-01", "", 422, "takes as_of, tariff"},
		{"POST /v1/cycles/January/run", "", 422, "path.cycle"},
		{"POST /v1/cycles/2025-01/run", "{", 400, "body"},
		{"POST /v1/cycles/2025-01/run", `{"date":"2025-02-30"}`, 422, "2025-02-30"},
		{"POST /v1/cycles/2025-01/run", `{"darft":true}`, 422, "body.darft"},
		{"POST /v1/cycles/2025-01/run?draft=true", "", 422, "query.draft"},
		{"POST /v1/cycles/2025-01/run", `{"account":"A9"}`, 404, "A9"},
		{"POST /v1/cycles/2025-01/run", `{"reason":"a\u0000b"}`, 422, "NUL"},
		{"POST /v1/cycles/2025-01/run", strings.Repeat(" ", 1<<20+1), 413, "limit"},
		{"POST /v1/cycles/2025-01/rerun", "", 422, "needs a reason"},
		{"POST /v1/cycles/2025-01/rerun", `{"reason":"early"}`, 409, "run it first"},
		{"POST /v1/payments", `{"id":"P1","account":"A1","date":"2025-02-02","amount":5.27}`, 422, "body.amount"},
		{"POST /v1/payments", "", 400, "body is required"},
		{"POST /v1/accounts", "{}", 422, "account"},
		{"POST /v1/purge", `{"before":""}`, 422, "body.before"},
	} {
		c.do(bad.route, bad.body).is(bad.status).says(bad.says)
	}
	c.get("/v1/runs/x").has("detail", "path.id: invalid integer")
	c.do("DELETE /v1/invoices", "").hasHeader("Allow", "GET, HEAD")
	c.get("/v1/runs").has("items.#", "0")
}

func TestInternalErrorIsLoggedAndNotShown(t *testing.T) {
	c := newClient(t)
	c.exec("alter table invoice_bodies rename to mislaid")
	c.get("/v1/invoices").is(500).omits("invoice_bodies")
	if log := c.log.String(); !strings.Contains(log, "invoice_bodies") || strings.Contains(log, c.token) {
		t.Errorf("the log: %s", log)
	}
}

func TestDownloadThatFailsIsNotTakenForWhole(t *testing.T) {
	c := newClient(t)
	// Far more than is buffered comes before a line that is over the limit.
	calls := "id,tariff,product,start,seconds\n" + strings.Repeat("1,rrv,mts,2025-01-21 10:00,125\n", 5000) + strings.Repeat("x", 3<<19) + "\n"
	req := billtest.Must(http.NewRequest(http.MethodPost, c.url+"/v1/quote", strings.NewReader(calls)))(t)
	req.Header.Set("Authorization", "Bearer "+c.token)
	res, err := http.DefaultClient.Do(req)
	billtest.Check(t, err)
	defer res.Body.Close()
	if _, err := io.ReadAll(res.Body); res.StatusCode != http.StatusOK || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("status %d, then %v", res.StatusCode, err)
	}
	c.do("POST /v1/quote", "no,such,columns\n1,2,3\n").is(422).hasHeader("Content-Disposition", "")
}

func TestTokensAndUsers(t *testing.T) {
	c := newClient(t)
	made := c.do("POST /v1/tokens", `{"name":"crm","role":"finance"}`).is(201)
	crm := c
	crm.token = made.at("token")
	crm.get("/v1/whoami").is(200).has("name", "crm (token 2)", "role", "finance")
	c.get("/v1/tokens").has("items.1.name", "crm", "items.1.created_by", "admin (token 1)").omits(crm.token)
	c.do("DELETE /v1/tokens/2", "").is(200)
	crm.get("/v1/whoami").is(401)

	c.do("POST /v1/users", `{"name":"dana k/l","password":"correct horse battery"}`).is(422).omits("horse")
	c.do("POST /v1/users", `{"name":"dana k/l","role":"viewer","password":"correct horse battery"}`).is(201).omits("argon2")
	c.do("POST /v1/users", `{"name":"DANA K/L","role":"viewer","password":"correct horse battery"}`).is(409)
	c.do("PUT /v1/users/dana%20k%2Fl/role", `{"role":"finance"}`).is(200).has("role", "finance")
	c.do("PUT /v1/users/dana%20k%2Fl/password", `{"password":"another long phrase"}`).is(200)
	session := billtest.Must(auth.New(c.Store).SignIn(t.Context(), "dana k/l", "another long phrase", netip.IPv6Loopback()))(t)
	expect(t, "role", session.Role, "finance")
	c.do("DELETE /v1/users/dana%20k%2Fl", "").is(200)
	c.get("/v1/users").has("items.#", "1").omits(`"revoked_at":null`)
	expect(t, "audit log", c.all("/v1/audit?q=dana&", "action"), "[user revoke sign in user password user role user add]")
}
