package store_test

import (
	"testing"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/pgtest"
	"github.com/billd/billd/internal/store"
)

// Both could take the account's late calls, so they must take turns.
func TestARerunKeepsOutTheRunOfAnAccountThatHasLeftTheInvoice(t *testing.T) {
	t.Parallel()
	b := billtest.Open(t, pgtest.URL(t))
	b.Import(importer.Accounts, "account,name,tariff,bill_to", "A,Head office,rrv,", "B,Branch,rrv,A")
	b.Import(importer.Services, "service,account,product,start", "S,B,mts,2025-01-01")
	stop := billtest.Must(b.Runner.Work(t.Context()))(t)
	b.Run("2025-01")
	billtest.Check(t, stop(t.Context()))
	b.Import(importer.Accounts, "account,name,tariff,bill_to", "B,Branch,rrv,")

	run := billtest.Must(b.Runner.Start(t.Context(), store.RunRequest{Cycle: must.Cycle("2025-01"), Rerun: true, Reason: "a test"}))(t)
	var free int
	billtest.Check(t, b.Store.Bill(t.Context(), store.BillJob{Run: run}, func(*store.Batch) error {
		return b.Connect().QueryRow(t.Context(), `select count(*) from (select from accounts for no key update skip locked) a`).Scan(&free)
	}))
	if free != 0 {
		t.Errorf("%d of the two accounts could be billed meanwhile", free)
	}
}
