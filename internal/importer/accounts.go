package importer

import (
	"cmp"
	"context"
	"maps"
	"net/mail"
	"slices"
	"strings"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
)

var accounts = records[billing.Account]{
	table: store.Accounts,
	columns: []sheet.Column{
		accountColumn, required("name", "customer name", "account name", "customer", "company"), required("tariff", "tariff code", "carrier"),
		optional("class", "customer class", "account type"), optional("time_zone", "zone", "tz"),
		optional("street", "address", "street address", "address 1", "address line 1"), cityColumn, stateColumn, zipColumn,
		optional("email", "email address"), optional("cycle_day", "billing day", "bill day"), optional("bill_to", "payer", "parent account"),
		optional("standing"), optional("previous_bill"), optional("tax_exempt", "exempt"), optional("exempt_from"), optional("billed_from"),
	},
	read:     readAccount,
	key:      func(a billing.Account) string { return a.ID },
	refers:   func(a billing.Account) references { return references{accounts: []string{a.ID}} },
	check:    checkAccount,
	checkAll: checkJoinedAccounts,
	retries:  routingReasons,
}

func readAccount(row *sheet.Row) billing.Account {
	a := billing.Account{
		ID: readID(row.Cell("account")), Name: readText(row.Cell("name")), Tariff: strings.ToLower(row.Cell("tariff").Text()),
		Class: readWord(row.Cell("class"), tariff.Residential, tariff.Classes...), TimeZone: row.Cell("time_zone").Text(),
		Street: readText(row.Cell("street")), City: readText(row.Cell("city")), State: readState(row.Cell("state")), ZIP: row.Cell("zip").ZIP(),
		CycleDay: readInt(row.Cell("cycle_day"), 1, 1, 31), BillTo: readID(row.Cell("bill_to")),
		Standing: readWord(row.Cell("standing"), "", tariff.Standings...), PreviousBill: readOptionalMoney(row.Cell("previous_bill")),
		TaxExempt: row.Cell("tax_exempt").Flag(), ExemptFrom: readNames(row.Cell("exempt_from")), BilledFrom: row.Cell("billed_from").Cycle(),
	}
	if a.BillTo == a.ID {
		a.BillTo = ""
	}
	if _, err := civil.Zone(a.TimeZone); err != nil && a.TimeZone != "" {
		row.Cell("time_zone").Reject("a time zone such as America/Chicago")
	}
	if email := row.Cell("email"); !email.Empty() {
		if address, err := mail.ParseAddress(readText(email)); err != nil {
			email.Reject("one e-mail address")
		} else {
			a.Email = strings.Trim((&mail.Address{Address: address.Address}).String(), "<>")
		}
	}
	return a
}

// readNames reads a list of names separated by semicolons.
func readNames(cell sheet.Cell) []string {
	var names []string
	for name := range strings.SplitSeq(readText(cell), ";") {
		if name = strings.TrimSpace(name); name != "" {
			names = append(names, name)
		}
	}
	return names
}

func checkAccount(c *checker, old, a *billing.Account) {
	t, known := c.tx.Tariffs[a.Tariff]
	if !known {
		c.reject("tariff", a.Tariff, "one of %s", joinWords(slices.Sorted(maps.Keys(c.tx.Tariffs))))
		return
	}
	if old == nil {
		return
	}
	f := c.facts[a.ID]
	if n := len(f.History); n > 0 {
		cutOver := f.History[0].Memo.CutOver
		c.guard(f.History[n-1].Number, compare("class", old.Class, a.Class), compare("tariff", old.Tariff, a.Tariff),
			compare("cycle_day", old.CycleDay, a.CycleDay), compare("billed_from", cmp.Or(old.BilledFrom, cutOver), cmp.Or(a.BilledFrom, cutOver)))
	}
	for _, s := range f.Services {
		if _, err := t.Product(s.Product, s.Start); err != nil && old.Tariff != a.Tariff {
			c.warn("tariff %s has no product %s; account %s is held until service %s is corrected", a.Tariff, s.Product, a.ID, s.ID)
		}
	}
	if old.BillTo == "" && a.BillTo != "" {
		if balance := balanceOn(civil.Forever-1, f, c.tariffOf(f)); balance != 0 {
			c.reject("bill_to", a.BillTo, "the account's own balance of %s to be settled first, as it will get no more invoices of its own", balance.Dollars())
		}
		for _, d := range f.Disputes {
			if d.Credited > 0 && c.taken(f.ID, billing.DisputeKey(d.ID)) == "" {
				c.reject("bill_to", a.BillTo, "the credit for dispute %s to be invoiced first, as the account will get no more invoices of its own", d.ID)
			}
		}
	}
}

// checkJoinedAccounts checks every bill_to that the changes make, or leave in place on another account.
func checkJoinedAccounts(ctx context.Context, c *checker, changes []change[billing.Account]) error {
	lines := map[string]int{}
	var members, wanted []billing.Account
	for _, ch := range changes {
		lines[cmp.Or(ch.After, ch.Before).ID] = ch.line
		if ch.After != nil && ch.After.BillTo != "" {
			members = append(members, *ch.After)
		}
	}
	others, err := c.tx.Members(ctx, slices.Collect(maps.Keys(lines)))
	if err != nil {
		return err
	}
	members = append(members, slices.DeleteFunc(others, func(a billing.Account) bool { _, changed := lines[a.ID]; return changed })...)
	for _, m := range members {
		wanted = append(wanted, billing.Account{ID: m.BillTo})
	}
	found, err := store.Find(ctx, c.tx, store.Accounts, wanted)
	payers := map[string]billing.Account{}
	for _, p := range found {
		payers[p.ID] = p
	}
	for _, m := range members {
		payer, exists := payers[m.BillTo]
		switch c.line = cmp.Or(lines[m.ID], lines[m.BillTo]); {
		case !exists:
			c.reject("bill_to", m.BillTo, "an account that exists, to carry %s", m.ID)
		case payer.BillTo != "":
			c.reject("bill_to", m.BillTo, "an account that gets its own invoice, to carry %s; it is billed to %s", m.ID, payer.BillTo)
		case payer.Tariff != m.Tariff || payer.CycleDay != m.CycleDay:
			c.reject("bill_to", m.BillTo, "accounts %s and %s to share a tariff and a cycle day", m.ID, payer.ID)
		}
	}
	return err
}
