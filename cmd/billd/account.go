package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

func (a *app) accountCommand() *cobra.Command {
	return &cobra.Command{
		Use: "account ID", Short: "Show an account's services, statement, deposits, cards and offers", Args: exactArgs(1),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, args []string) error {
			id, today := args[0], civil.DateOf(time.Now())
			group, err := s.FindGroup(ctx, id)
			if fault.CodeOf(err) == fault.NotFound {
				return suggestAccounts(ctx, s, id, err)
			} else if err != nil {
				return err
			}
			tariffs, err := s.Tariffs(ctx)
			if err != nil {
				return err
			}
			position, err := billing.PositionOn(today, group, tariffs[group[0].Tariff].Tariff)
			if err != nil {
				return err
			}
			statement, err := wholeStatement(ctx, s, id)
			if err != nil {
				return err
			}
			f := group[slices.IndexFunc(group, func(f *billing.Facts) bool { return f.ID == id })]
			a.printAccount(f, group, position)
			return a.printSections(servicesSection(f, today), statementSection(group[0].ID, statement),
				depositsSection(id, position), cardsSection(id, position), offersSection(id, position))
		}),
	}
}

// suggestAccounts adds to an error the accounts that a name or telephone number finds.
func suggestAccounts(ctx context.Context, s *store.Store, query string, notFound error) error {
	found, err := s.ListAccounts(ctx, store.AccountSearch{Query: query, Paging: store.Paging{Limit: 10}})
	if err != nil || len(found.Items) == 0 {
		return notFound
	}
	var lines strings.Builder
	for _, account := range found.Items {
		fmt.Fprintf(&lines, "\n  %s  %s  %s", account.ID, printable(account.Name), account.Number.Pretty())
	}
	return fmt.Errorf("%w; these match:%s", notFound, lines.String())
}

// wholeStatement returns every entry, oldest first.
func wholeStatement(ctx context.Context, s *store.Store, account string) (entries []store.StatementEntry, err error) {
	for paging := (store.Paging{Limit: store.MaxPageSize}); ; {
		page, err := s.Statement(ctx, account, paging)
		if entries, paging.After = append(entries, page.Items...), page.Next; page.Next == "" {
			slices.Reverse(entries)
			return entries, err
		}
	}
}

func (a *app) printAccount(f *billing.Facts, group billing.Group, p billing.Position) {
	a.printf("%s  %s", f.ID, printable(f.Name))
	if place := slices.DeleteFunc([]string{f.Street, f.City, strings.TrimSpace(f.State + " " + f.ZIP), f.Email}, func(s string) bool { return s == "" }); len(place) > 0 {
		a.printf("%s", printable(strings.Join(place, ", ")))
	}
	a.printf("Tariff %s, %s, cycle day %d", f.Tariff, f.Class, f.CycleDay)
	if f.BillTo != "" {
		a.printf("Billed to %s, whose balance and statement these are", f.BillTo)
	} else {
		for _, carried := range group[1:] {
			a.printf("Its invoice carries %s  %s", carried.ID, printable(carried.Name))
		}
	}
	balance := "Balance today: " + p.Balance.Dollars()
	if p.Disputed > 0 {
		balance += ", with " + p.Disputed.Dollars() + " in dispute"
	}
	if p.Closed {
		balance += "; closed"
	}
	if !p.RefundBy.IsZero() {
		balance += "; refund due by " + p.RefundBy.Long()
	}
	a.printf("%s", balance)
}

// accountSection is a titled table, which is left out if it has no rows.
type accountSection struct {
	title    string
	headings []any
	rows     [][]any
}

func (s *accountSection) add(cells ...any) { s.rows = append(s.rows, cells) }

func (a *app) printSections(sections ...accountSection) error {
	for _, s := range sections {
		if len(s.rows) == 0 {
			continue
		}
		a.printf("\n%s", s.title)
		t := a.newTable(s.headings...)
		for _, row := range s.rows {
			t.row(row...)
		}
		if err := t.flush(); err != nil {
			return err
		}
	}
	return nil
}

func servicesSection(f *billing.Facts, today civil.Date) accountSection {
	s := accountSection{title: "Services", headings: []any{"SERVICE", "PRODUCT", "NUMBER", "QUANTITY", "START", "END"}}
	for _, service := range f.Services {
		s.add(service.ID, service.ProductOn(today, f.PlanMoves), service.Number.Pretty(), service.Quantity, service.Start, cmp.Or(service.End.String(), "none"))
	}
	return s
}

func statementSection(payer string, entries []store.StatementEntry) accountSection {
	s := accountSection{title: "Statement of " + payer, headings: []any{"DATE", "REFERENCE", "DESCRIPTION", right("AMOUNT"), right("BALANCE")}}
	for _, e := range entries {
		s.add(e.Date, e.Ref, e.Description, right(e.Amount), right(e.Balance))
	}
	return s
}

func depositsSection(account string, p billing.Position) accountSection {
	s := accountSection{title: "Deposits held", headings: []any{"DEPOSIT", "DATE", right("AMOUNT"), right("INTEREST"), "ARITHMETIC"}}
	for _, d := range p.Deposits {
		if d.Account == account {
			s.add(d.ID, d.Date, right(d.Amount), right(d.Interest), d.Why)
		}
	}
	return s
}

func cardsSection(account string, p billing.Position) accountSection {
	s := accountSection{title: "Prepaid cards, as of the last invoice", headings: []any{"CARD", "ISSUED", right("LOADED"), right("DRAWN"), right("LEFT"), "STATUS", "LAST DAY"}}
	for _, c := range p.Cards {
		if c.Account == account {
			s.add(c.Card, c.Issued, right(c.Loaded), right(c.Drawn), right(c.Left), c.Status, cmp.Or(c.LastDay.String(), "none"))
		}
	}
	return s
}

func offersSection(account string, p billing.Position) accountSection {
	s := accountSection{title: "Offers", headings: []any{"OFFER", "NAME", "SECTION", "CHOSEN", "NEXT CREDIT"}}
	for _, o := range p.Offers {
		if o.Account != account {
			continue
		}
		next := "none scheduled"
		if o.Next != nil {
			next = fmt.Sprintf("invoice %d, cycle %s", o.Next.Invoice, o.Next.Cycle)
			if o.Next.MustConfirm {
				next += "; the customer must call to confirm"
			}
			if !o.Next.ConfirmBy.IsZero() {
				next += " by " + o.Next.ConfirmBy.Long()
			}
		}
		s.add(o.Offer, o.Name, o.Section, o.Chosen, next)
	}
	return s
}
