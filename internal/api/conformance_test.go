package api_test

import (
	"bytes"
	"fmt"
	"mime"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/go-chi/chi/v5"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/billd/billd/internal/api"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/report"
)

// contract checks answers against /openapi.json, with a validator that had no part in making it.
type contract struct {
	router chi.Router
	mu     sync.Mutex // a Compiler is not safe for concurrent use
	*jsonschema.Compiler
}

var theContract = sync.OnceValues(func() (*contract, error) {
	router, err := api.New(api.Config{})
	if err != nil {
		return nil, err
	}
	served := httptest.NewRecorder()
	router.ServeHTTP(served, httptest.NewRequest(http.MethodGet, "/openapi.json", nil))
	document, err := jsonschema.UnmarshalJSON(served.Body)
	if err != nil {
		return nil, err
	}
	c := &contract{router: router, Compiler: jsonschema.NewCompiler()}
	c.AssertFormat()
	return c, c.AddResource("urn:billd", document)
})

// check validates an answer, unless it is a file or is from no route under /v1.
func (c *contract) check(a answer) error {
	method, target, _ := strings.Cut(a.what, " ")
	path, _, _ := strings.Cut(target, "?")
	pattern := c.router.Find(chi.NewRouteContext(), method, path)
	mediaType, _, _ := mime.ParseMediaType(a.header.Get("Content-Type"))
	if !strings.HasPrefix(pattern, "/v1/") || !strings.HasSuffix(mediaType, "json") {
		return nil
	}
	status := strconv.Itoa(a.status)
	if a.status >= 400 {
		status = "default"
	}
	step := func(s string) string { return url.PathEscape(strings.ReplaceAll(s, "/", "~1")) }
	c.mu.Lock()
	schema, err := c.Compile(fmt.Sprintf("urn:billd#/paths/%s/%s/responses/%s/content/%s/schema", step(pattern), strings.ToLower(method), status, step(mediaType)))
	c.mu.Unlock()
	if err != nil {
		return err
	}
	body, err := jsonschema.UnmarshalJSON(bytes.NewReader(a.body))
	if err != nil {
		return err
	}
	return schema.Validate(body)
}

// conforms is called on every answer that any test gets.
func (a answer) conforms() answer {
	a.t.Helper()
	if err := billtest.Must(theContract())(a.t).check(a); err != nil {
		a.t.Errorf("%s is not as described: %v", a.what, err)
	}
	return a
}

func TestContractRefusesWrongAnswers(t *testing.T) {
	c := newClient(t).withCustomer()
	c.Run("2025-01")
	right := c.get("/v1/invoices/RRV-000001").is(200)
	for was, now := range map[string]string{
		`"issued"`: `"sent"`, `"usage"`: `"calls"`, `"5.27"`: `"5.3"`, `"2025-02-21"`: `"2025-02-31"`, `"2025-02-01"`: `""`, `"2025-01"`: `"2025-13"`, `"rule"`: `"law"`,
	} {
		wrong := right
		wrong.body = bytes.Replace(right.body, []byte(was), []byte(now), 1)
		if billtest.Must(theContract())(t).check(wrong) == nil {
			t.Errorf("an invoice with %s for %s passes", now, was)
		}
	}
}

// Records with only what they require leave the most fields unset.
func TestAnswersWithEveryKindOfRecordAreAsDescribed(t *testing.T) {
	c := newClient(t).withCustomer()
	c.get("/v1/overview").is(200).has("cycles", "[]", "attention.failed_runs", "[]")
	c.get("/v1/accounts/A1").is(200).has("exempt_from", "[]", "position.unpaid", "[]", "position.deposits", "[]", "position.cards", "[]", "position.offers", "[]")
	c.Import(importer.Accounts, "account,name,tariff,class,bill_to", "A2,Bo,rrv,,A1", "N1,Nan,nosva,business,")
	c.Import(importer.Services, "service,account,product,start", "S2,A2,mts,2025-01-01", "NS1,N1,classic-q,2025-01-01", "NS2,N1,debit-card,2025-01-01")
	for _, record := range [][2]string{
		{"balances", `{"account":"N1","date":"2024-12-31","amount":"-9"}`},
		{"refunds", `{"id":"R1","account":"N1","date":"2025-01-02","amount":"4"}`},
		{"balances", `{"account":"A1","date":"2024-12-31","amount":"30"}`},
		{"payments", `{"id":"P1","account":"A1","date":"2025-01-25","amount":"1"}`},
		{"deposits", `{"id":"D1","account":"A1","date":"2025-01-20","amount":"10","rate":"2%"}`},
		{"disputes", `{"id":"X1","account":"A1","date":"2025-01-25","amount":"1"}`},
		{"outages", `{"id":"O1","service":"S1","start":"2025-01-22 10:00","end":"2025-01-24 10:00"}`},
		{"adjustments", `{"id":"J1","account":"A1","date":"2025-01-25","amount":"-1"}`},
		{"cards", `{"id":"C1","service":"NS2","date":"2025-01-02","amount":"20"}`},
		{"history", `{"account":"N1","cycle":"2024-12","eligible":"50"}`},
		{"taxes", `{"name":"Sales tax","per":"charges","rate":"6%"}`},
		{"numbers", `{"npa_nxx":"208555","state":"ID"}`},
	} {
		c.do("POST /v1/"+record[0], record[1]).is(200).has("imported", "1")
	}
	c.get("/v1/accounts/A1").is(200).has("deposits.0.rate", "0.02", "position.unpaid.0.invoice", "")
	c.run("/v1/cycles/2025-01/run", `{"draft":true}`).has("invoices", "2")
	c.run("/v1/cycles/2025-01/run", `{"date":"2025-02-01"}`).has("accounts", "2", "billed", "2", "rendered", "2", "invoices", "2")
	c.get("/v1/accounts/N1").is(200).has("position.cards.0.status", "active")
	c.Correct(importer.Payments, "id,account,date,amount", "P1,A1,2025-01-25,2")
	c.run("/v1/cycles/2025-01/rerun", `{"reason":"a wrong payment","draft":true}`).says(`"kind":"payment"`)
	for _, path := range []string{"accounts", "accounts/A1", "accounts/A2", "accounts/A1/statement", "accounts/N1/statement", "invoices", "search/invoices",
		"invoices/RRV-000001/calls", "runs", "cycles", "cycles/2025-01", "imports", "tariffs", "deliveries", "overview", "audit", "verify", "reports", "version"} {
		c.get("/v1/" + path).is(200)
	}
	for _, r := range report.Catalogue {
		c.get("/v1/reports/"+r.Name).is(200).has("name", r.Name)
	}
}

func TestRestoreIsAsDescribed(t *testing.T) {
	c := newClient(t).withCustomer()
	backup := c.get("/v1/backup").is(200)
	c.Books = billtest.New(t)
	c.replica().as("admin").do("POST /v1/restore", string(backup.body)).is(200).has("ok", "true", "accounts", "1", "faults", "[]")
}

func TestDescribedSpellingsAreNotTheOnlyOnes(t *testing.T) {
	c := newClient(t).withCustomer()
	c.do("POST /v1/payments", `{"id":"P1","account":"A1","date":"January 25, 2025","amount":"$1,234.5","bank_error":"N"}`).is(200)
	c.do("POST /v1/accounts", `{"account":"A1","name":"Ada","tariff":"RRV","class":"Business","standing":"","billed_from":"Jan-25"}`).is(200)
	c.get("/v1/accounts/A1").has("payments.0.date", "2025-01-25", "payments.0.amount", "1234.50", "class", "business", "billed_from", "2025-01")
	c.get("/v1/held?cause=No_Service").is(200)
	c.do("POST /v1/held/write-off", `{"reason":"tests","cause":"no service","ids":null}`).omits("body.")
	c.do("POST /v1/imports?kind=calls&format=auto", "id,service,start,seconds\nc2,S1,2025-01-22 10:00,60\n").is(200)
	c.run("/v1/cycles/2025-01/run", `{"date":"","draft":true}`).has("status", "done")
}
