package api_test

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
)

func TestUploadDryRunAndUndo(t *testing.T) {
	c := newClient(t)
	const accounts = "account,name,tariff\nA1,Ada,rrv\nA2,Bo,rrv\n"
	c.do("POST /v1/imports?kind=accounts&dry_run=true", accounts).is(200).has("files.0.imported", "2")
	c.do("POST /v1/imports?kind=accounts&dryrun=true", accounts).is(422)
	c.get("/v1/accounts").has("items", "[]")
	c.do("POST /v1/imports?kind=accounts&name=a%0A.csv", accounts).is(200).has("files.0.file", "a.csv")
	id := c.upload("/v1/imports?kind=accounts", file{"file", "one.csv", accounts}, file{"file", "../two.csv", "account,name,tariff\nA3,Cy,rrv\n"}).
		is(200).has("files.0.duplicate", "2", "files.1.imported", "1").at("files.1.import")
	expect(t, "imports", c.all("/v1/imports?", "file"), "[two.csv a.csv]")
	c.do("POST /v1/imports/"+id+"/undo", "").is(200).has("file", "two.csv").omits(`"undone_at":null`)
	c.do("POST /v1/imports/"+id+"/undo", "").is(409)
	expect(t, "accounts", c.all("/v1/accounts?", "account"), "[A1 A2]")
}

func TestRefusedUploads(t *testing.T) {
	c := newClient(t).withCustomer()
	c.upload("/v1/imports?kind=payments", file{"file", "bank.csv", "id,account,date,amount\nP1,A1,2025-02-01,1.00\nP2,A1,soon,1.00\nP3,A9,2025-02-01,1.00\n"}).is(422).
		has("problems.#", "2", "problems.0.file", "bank.csv", "problems.0.line", "3", "problems.0.column", "date", "problems.0.value", "soon", "problems.1.value", "A9")
	c.do("POST /v1/imports?kind=payments", "id,account,date,amount\n"+strings.Repeat("P1,A1,soon,1\n", 5000)).is(422).has("problems.#", "1000").says("and 4999 more")
	c.do("POST /v1/imports?kind=payments", "").is(422).says("no file")
	c.do("POST /v1/imports?kind=pets", "x").is(422).says("accounts")
	c.do("POST /v1/imports?kind=calls&time_zone=Mars", "x").is(422).says("Mars")
	c.upload("/v1/imports?kind=payments", file{"attachment", "a.csv", "x"}).is(422).says("attachment")
	const cut = "--b\r\nContent-Disposition: form-data; name=\"file\"\r\n\r\nid,account,date,amount\nP1,A1,2025-02-01,1"
	c.send("POST /v1/imports?kind=payments", "multipart/form-data; boundary=b", strings.NewReader(cut)).is(422)
	c.send("POST /v1/imports?kind=payments", "multipart/form-data; boundary=b", strings.NewReader(cut+"\r\n--b\r\nContent-Dis")).is(422)
	// With no length given, the limit is found only by reading.
	c.send("POST /v1/imports?kind=calls", "text/csv", io.MultiReader(strings.NewReader(strings.Repeat("x", maxUpload+1)))).is(413)
	c.get("/v1/accounts/A1").has("position.balance", "0.00")

	c.upload("/v1/imports?kind=calls", file{"file", "good.csv", "id,service,start,seconds\nc2,S1,2025-01-22 10:00,60\n"}, file{"file", "bad.csv", "what,is\nthis,file\n"}).
		is(422).has("files.0.imported", "1", "files.1.file", "bad.csv")
}

func TestCallOptionsAndHeldCalls(t *testing.T) {
	c := newClient(t).withCustomer()
	c.upload("/v1/imports?kind=calls&source=east&time_zone=Asia/Tokyo",
		file{"file", "odd.txt", "S1|2025-01-22 09:00|60|k1\nS8|2025-01-22 09:00|60|k2\nS9|2025-01-22 09:00|60|k3\n"},
		file{"mapping", "odd.yaml", "separator: \"|\"\ncolumns: {service: 1, start: 2, seconds: 3, id: 4}\n"}).is(200).has("files.0.imported", "1", "files.0.held", "2")
	c.get("/v1/calls/k1?source=east").has("items.0.status", "waiting").says("2025-01-22T00:00:00Z")
	c.get("/v1/calls/k1?source=").is(404)
	expect(t, "held", c.all("/v1/held?cause=no-service&", "id"), "[k2 k3]")
	c.get("/v1/held?source=").has("items", "[]")
	c.do("POST /v1/held/retry", "").is(200).has("calls", "0")
	c.do("POST /v1/held/write-off", `{"reason":"tests"}`).is(422).says("which calls")
	c.do("POST /v1/held/write-off", `{"reason":"tests","ids":["k3"]}`).is(200).has("calls", "1")
	c.get("/v1/held/counts").has("items", `[{"reason":"no-service","calls":1}]`)
	c.do("POST /v1/services", `{"service":"S8","account":"A1","product":"mts","start":"2025-01-01"}`).is(200).has("released", "1")
}

const valley = `code: valley
effective: 2025-01-01
carrier: {name: Valley Telephone, state: ID, time_zone: America/Boise, invoice_prefix: VAL}
calls: {rounding: up}
payment: {due_days: 20}
products:
  long-distance:
    name: Long distance
    section: 4.1
    usage: {deck: DECK}
`

func TestTariffs(t *testing.T) {
	c := newClient(t)
	text, deck := strings.Replace(valley, "DECK", "decks/rates.csv", 1), file{"deck", "rates.csv", "prefix,price\n1208,0.07\n"}
	c.upload("/v1/tariffs/check", file{"file", "valley.yaml", text}, deck).is(200).has("code", "valley", "products", `["long-distance"]`)
	c.upload("/v1/tariffs/check", file{"file", "valley.yaml", text + "colour: red\n"}, deck).is(422).says("valley.yaml:11")
	c.upload("/v1/tariffs?dry_run=true", file{"file", "valley.yaml", text}, deck).is(200)
	c.get("/v1/tariffs/valley").is(404)
	c.upload("/v1/tariffs", file{"file", "valley.yaml", text}, deck).is(200).has("version", "1")
	expect(t, "the stored file", string(c.get("/v1/tariffs/valley?version=1").is(200).body), text)
	c.get("/v1/tariffs").has("items.#", "6", "items.5.outline.carrier", "Valley Telephone", "items.5.versions.0.added_by", "admin (token 1)")
	c.do("POST /v1/tariffs?shipped=rrv", "").is(200).has("unchanged", "true")
	c.get("/v1/tariff-schema").is(200).says(`"invoice_prefix"`)
	c.do("POST /v1/quote", "id,tariff,product,start,seconds,to\n1,valley,long-distance,2025-01-21 10:00,125,2085550199\n2,none,x,2025-01-21 10:00,1,\n").
		is(200).says("\n1,0.21,").says("\n2,,")
}

func TestUploadedTariffCannotReadTheServersFiles(t *testing.T) {
	c := newClient(t).withCustomer()
	path := filepath.Join(t.TempDir(), "rates.csv")
	billtest.Check(t, os.WriteFile(path, []byte("prefix,price\n1208,0.07\n"), 0o600))
	relative := billtest.Must(filepath.Rel(billtest.Must(os.Getwd())(t), path))(t)
	for _, route := range []string{"/v1/tariffs/check", "/v1/tariffs", "/v1/cycles/2025-01/compare"} {
		for _, named := range []string{path, relative} {
			c.do("POST "+route, strings.Replace(valley, "DECK", named, 1)).is(422).says("not uploaded")
		}
	}
	billtest.Check(t, os.WriteFile(path, []byte("code: mine\nextends: rrv\n"), 0o600))
	c.do("POST /v1/tariffs/check", "code: other\nextends: "+path+"\n").is(422)
	c.do("POST /v1/cycles/2025-01/compare?tariff="+path, "").is(404)
}

func TestCompareAndMove(t *testing.T) {
	c := newClient(t).withCustomer()
	// At 6.00 a month: 11/30 of it, 2.20, then 6.00, and the call's 1.22.
	c.do("POST /v1/cycles/2025-01/compare", "code: dearer\nextends: rrv\nproducts: {mts: {monthly: {price: 6.00}}}\n").is(200).
		has("current", "5.27", "proposed", "9.42", "change", "4.15")
	c.do("POST /v1/cycles/2025-01/compare?tariff=rrv&plan=mts=mts", "").is(200).has("change", "0.00")
	c.do("POST /v1/cycles/2025-01/compare", "").is(422)

	c.Import(importer.Accounts, "account,name,tariff,class", "N1,Nan,nosva,business")
	c.Import(importer.Services, "service,account,product,start", "NS1,N1,classic-q,2024-01-01")
	c.do("POST /v1/tariffs/nosva/move", `{"from":"2025-06-01"}`).is(200).has("items.0.service", "NS1", "items.0.from", "classic-q")
	c.get("/v1/accounts/N1").omits("plan_moves")
	c.do("POST /v1/tariffs/rrv/move", `{"from":"2025-06-01"}`).is(422).says("no rate categories")
}
