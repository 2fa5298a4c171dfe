package importer

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

// checker tests one file's records against what is stored, and collects what is wrong.
type checker struct {
	tx       *store.Tx
	opts     Options
	undoing  bool
	summary  *Summary
	facts    store.FactsByAccount
	services map[string]billing.Service
	line     int // of the record being checked
	problems []sheet.Problem
}

// load reads the services and accounts that records refer to, and those accounts' payers.
func (c *checker) load(ctx context.Context, all []references) error {
	var wanted []billing.Service
	ids := map[string]bool{}
	for _, r := range all {
		if r.service != "" {
			wanted = append(wanted, billing.Service{ID: r.service})
		}
		for _, id := range r.accounts {
			ids[id] = true
		}
	}
	c.services = map[string]billing.Service{}
	if len(wanted) > 0 {
		found, err := store.Find(ctx, c.tx, store.Services, wanted)
		if err != nil {
			return err
		}
		for _, s := range found {
			c.services[s.ID], ids[s.Account] = s, true
		}
	}
	var err error
	if c.facts, err = c.tx.Facts(ctx, slices.Collect(maps.Keys(ids))); err != nil {
		return err
	}
	var payers []string
	for _, f := range c.facts {
		if !ids[f.Payer()] {
			payers = append(payers, f.Payer())
		}
	}
	more, err := c.tx.Facts(ctx, payers)
	maps.Copy(c.facts, more)
	return err
}

// reject records a fault in the current record. The text follows the word "expected".
func (c *checker) reject(column, value, expected string, args ...any) {
	c.problems = append(c.problems, sheet.Problem{File: c.summary.File, Line: c.line, Column: column, Value: value, Expected: fmt.Sprintf(expected, args...)})
}

func (c *checker) warn(format string, args ...any) {
	const most = 50
	text := fmt.Sprintf(format, args...)
	if c.line > 0 {
		text = fmt.Sprintf("line %d: %s", c.line, text)
	}
	switch n := len(c.summary.Warnings); {
	case n < most:
		c.summary.Warnings = append(c.summary.Warnings, text)
	case n == most:
		c.summary.Warnings = append(c.summary.Warnings, "later rows have more warnings")
	}
}

func (c *checker) refusal() error {
	if len(c.problems) == 0 {
		return nil
	}
	slices.SortStableFunc(c.problems, func(a, b sheet.Problem) int { return a.Line - b.Line })
	return invalid(&Refusal{c.problems})
}

// account returns what is known of an account, or rejects it and returns nil.
func (c *checker) account(id string) *billing.Facts {
	f := c.facts[id]
	if f == nil {
		c.reject("account", id, "an account that has been imported")
	}
	return f
}

// service returns a service and its account, or rejects it and returns a nil account.
func (c *checker) service(id string) (billing.Service, *billing.Facts) {
	s, ok := c.services[id]
	if !ok {
		c.reject("service", id, "a service that has been imported")
	}
	return s, c.facts[s.Account]
}

func (c *checker) tariffOf(f *billing.Facts) store.Tariff { return c.tx.Tariffs[f.Tariff] }

// payerOf returns the payer under which a record of money is filed: the account's, unless it is already filed.
func (c *checker) payerOf(account, oldAccount, oldPayer string) string {
	if f := c.account(account); f != nil && account != oldAccount {
		return f.Payer()
	}
	return oldPayer
}

// joinedSince returns the payer under which a record was filed, if it has since joined another's invoice.
func (c *checker) joinedSince(payer string) *billing.Facts {
	if f := c.facts[payer]; f != nil && f.BillTo != "" {
		return f
	}
	return nil
}

// taken names an invoice of an account that has billed under a key.
func (c *checker) taken(account string, key billing.Key) (invoice string) {
	if f := c.facts[account]; f != nil {
		invoice, _ = f.HasTaken(func(k billing.Key) bool { return k == key })
	}
	return invoice
}

// field is one column of a record, before and after.
type field struct{ column, was, now string }

func compare[T any](column string, was, now T) field {
	return field{column, fmt.Sprint(was), fmt.Sprint(now)}
}

// guard refuses a change to what an invoice has billed, unless it is a correction.
func (c *checker) guard(invoice string, fields ...field) {
	for _, f := range fields {
		switch {
		case invoice == "" || f.was == f.now:
		case c.opts.Correct:
			c.warn("%s changes from %q to %q after invoice %s; the next invoice or a rerun bills any difference", f.column, f.was, f.now, invoice)
		default:
			c.reject(f.column, f.now, "%q, which invoice %s has already billed; to mend a mistake from the start, import with --correct", f.was, invoice)
		}
	}
}

func (c *checker) notBefore(column string, day, first civil.Date, what string) {
	if !day.IsZero() && day < first {
		c.reject(column, day.String(), "a day on or after %s, %s", what, first)
	}
}

// Cell readers that several kinds share.

const maxIDLength = 100

// formattedNumber matches 1001.0 and 1,001, either of which would be taken for a record other than 1001.
var formattedNumber = regexp.MustCompile(`^(\d{3,}\.0+|\d{1,3}(,\d{3})+(\.0+)?)$`)

// tidy gives text that looks the same one spelling, so that keys and names match.
func tidy(text string) string { return norm.NFC.String(strings.ReplaceAll(text, "\u00a0", " ")) }

func readID(cell sheet.Cell) string {
	id := tidy(cell.ID())
	if formattedNumber.MatchString(id) {
		cell.Reject("the id as it was before a spreadsheet formatted it as a number; format the column as text")
	}
	if utf8.RuneCountInString(id) > maxIDLength || slices.ContainsFunc([]rune(id), unicode.IsControl) {
		cell.Reject(fmt.Sprintf("at most %d characters, on one line", maxIDLength))
	}
	return id
}

const maxTextLength = 500

func readText(cell sheet.Cell) string {
	text := tidy(cell.Text())
	if utf8.RuneCountInString(text) > maxTextLength {
		cell.Reject(fmt.Sprintf("at most %d characters", maxTextLength))
	}
	return text
}

// readWord reads one of some words, or the fallback from an empty cell.
func readWord[T ~string](cell sheet.Cell, fallback T, choices ...T) T {
	if cell.Text() == "" {
		return fallback
	}
	word, err := call.OneOf(cell.Text(), "", choices)
	if err != nil {
		cell.Reject("one of " + joinWords(choices))
	}
	return word
}

func readInt(cell sheet.Cell, fallback, least, most int) int {
	if cell.Text() == "" {
		return fallback
	}
	n := cell.Int()
	if n < least || n > most {
		cell.Reject(fmt.Sprintf("a whole number from %d to %d", least, most))
	}
	return n
}

func readPositive(cell sheet.Cell, otherwise string) money.Cents {
	amount := cell.Money()
	if amount <= 0 {
		cell.Reject("an amount above zero" + otherwise)
	}
	return amount
}

func readNotNegative(cell sheet.Cell) money.Cents {
	amount := cell.Money()
	if amount < 0 {
		cell.Reject("an amount of zero or more")
	}
	return amount
}

func readOptionalMoney(cell sheet.Cell) *money.Cents {
	if cell.Empty() {
		return nil
	}
	return new(readNotNegative(cell))
}

func describeOptional(amount *money.Cents) string {
	if amount == nil {
		return ""
	}
	return amount.String()
}

// Columns that several kinds share.
var (
	accountColumn = sheet.Column{Name: "account", Required: true, Synonyms: []string{
		"account id", "account number", "account no", "account code", "acct", "acct no", "customer id", "customer number", "customer no"}}
	serviceColumn = sheet.Column{Name: "service", Required: true, Synonyms: []string{"service id", "service no", "subscription", "subscription id"}}
	stateColumn   = sheet.Column{Name: "state", Synonyms: []string{"st", "province", "state code"}}
	cityColumn    = sheet.Column{Name: "city", Synonyms: []string{"town"}}
	zipColumn     = sheet.Column{Name: "zip", Synonyms: []string{"zip code", "postal code", "postcode"}}
)

func required(name string, synonyms ...string) sheet.Column {
	return sheet.Column{Name: name, Required: true, Synonyms: synonyms}
}

func optional(name string, synonyms ...string) sheet.Column {
	return sheet.Column{Name: name, Synonyms: synonyms}
}
