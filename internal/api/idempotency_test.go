package api_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/billd/billd/internal/auth"
)

const (
	payment      = `{"account":"A1","date":"2025-02-10","amount":"5.00"}`
	otherPayment = `{"account":"A1","date":"2025-02-10","amount":"7.00"}`
)

func TestKeyReplaysItsAnswerAndRefusesAnotherRequest(t *testing.T) {
	c := newClient(t).withCustomer()
	c.do("POST /v1/payments", payment).is(422).says("Idempotency-Key")
	k := c.keyed("k")
	k.do("POST /v1/payments?dry_run=true", payment).is(200)
	k.do("POST /v1/payments", `{"account":"A9","date":"2025-02-10","amount":"5.00"}`).is(422).has("problems.0.column", "account")

	first := k.do("POST /v1/payments", payment).is(200).has("imported", "1").hasHeader("Idempotent-Replayed", "false")
	again := k.replica().do("POST /v1/payments", `{"amount": "5.00", "date": "2025-02-10", "account": "A1"}`).is(200).hasHeader("Idempotent-Replayed", "true")
	expect(t, "the replay", string(again.body), string(first.body))
	k.do("POST /v1/payments", otherPayment).is(422).says("another request")
	k.do("POST /v1/adjustments", payment).is(422).says("another request")
	c.get("/v1/accounts/A1").has("position.balance", "-5.00", "payments.0.id", first.at("id"))

	k.as(auth.Finance).do("POST /v1/payments", payment).is(200).has("imported", "1")
	c.get("/v1/accounts/A1").has("position.balance", "-10.00")
}

func TestRequestsAtOnceRecordOnce(t *testing.T) {
	c := newClient(t).withCustomer()
	servers := []client{c, c.replica()}
	var requests sync.WaitGroup
	for i := range 40 { // more than the pool has connections
		requests.Go(func() {
			servers[i%2].keyed(fmt.Sprint(i%5)).do("POST /v1/payments", payment).is(200).has("imported", "1")
		})
	}
	requests.Wait()
	c.get("/v1/accounts/A1").has("payments.#", "5", "position.balance", "-25.00")
}

func TestKeyHoldsWhenItsAnswerIsLost(t *testing.T) {
	c := newClient(t).withCustomer().keyed("k")
	// The connection dies after the payment has committed and before its answer is kept, as in a crash.
	c.exec(`create function die() returns trigger language plpgsql as $$ begin perform pg_terminate_backend(pg_backend_pid()); return new; end $$;
		create trigger die before update on idempotency_keys for each row execute function die()`)
	c.do("POST /v1/payments", payment).is(503)
	c.exec(`drop trigger die on idempotency_keys`)
	c.do("POST /v1/payments", otherPayment).is(422)
	c.do("POST /v1/payments", payment).is(200).has("duplicate", "1")
	c.get("/v1/accounts/A1").has("payments.#", "1", "position.balance", "-5.00")

	// Once the key has expired, it records a new payment and leaves the old one alone.
	c.exec(`update idempotency_keys set at = at - interval '31 days'`)
	if err := c.Store.SweepAccess(t.Context()); err != nil {
		t.Fatal(err)
	}
	c.do("POST /v1/payments", otherPayment).is(200).has("imported", "1")
	c.get("/v1/accounts/A1").has("position.balance", "-12.00")
}

func TestKeysOnUploadsAndRuns(t *testing.T) {
	c := newClient(t).withCustomer()
	bank := file{"file", "bank.csv", "id,account,date,amount\nP1,A1,2025-02-01,1.00\n"}
	for range 2 {
		c.keyed("u").upload("/v1/imports?kind=payments", bank).is(200).has("files.0.imported", "1")
		c.keyed("r").do("POST /v1/cycles/2025-01/run", "").is(202).has("id", "1")
	}
	bank.content += "P2,A1,2025-02-01,1.00\n"
	c.keyed("u").upload("/v1/imports?kind=payments", bank).is(422)
}
