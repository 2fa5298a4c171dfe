package store

import (
	"context"
	"fmt"
	"reflect"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/rating"
)

// Table is where one kind of record is kept. Its columns are in the order of T's fields.
type Table[T any] struct {
	name, columns string
	key           string // the expressions of its unique index
	owner, order  string // how an account's records are found, and their order
}

// The tables of facts.
var (
	Accounts = Table[billing.Account]{"accounts",
		"id, name, tariff, class, time_zone, street, city, state, zip, email, cycle_day, bill_to, standing, previous_bill, tax_exempt, exempt_from, billed_from", "id", "id", "id"}
	Services        = Table[billing.Service]{"services", "id, account, product, starts, ends, ended_by, number, quantity, miles, price", "id", "account", "starts, id"}
	PlanMoves       = Table[billing.PlanMove]{"plan_moves", "service, date, account, from_product, to_product", "service, date", "account", "date"}
	Payments        = Table[billing.Payment]{"payments", "id, account, payer, date, amount, method, returned, bank_error", "id", "payer", "date, id"}
	Refunds         = Table[billing.Refund]{"refunds", "id, account, payer, date, amount, method", "id", "payer", "date, id"}
	Openings        = Table[billing.Opening]{"openings", "account, payer, date, amount", "account", "payer", "date, account"}
	Deposits        = Table[billing.Deposit]{"deposits", "id, account, date, amount, rate, released", "id", "account", "date, id"}
	Disputes        = Table[billing.Dispute]{"disputes", "id, account, payer, date, amount, closed, credited, invoice", "id", "payer", "date, id"}
	Outages         = Table[billing.Outage]{"outages", "id, service, account, starts, ends, requested", "id", "account", "starts, id"}
	Adjustments     = Table[billing.Adjustment]{"adjustments", "id, account, date, amount, fee, description, waives", "id", "account", "date, id"}
	Enrollments     = Table[billing.Enrollment]{"enrollments", "account, offer, service, date, counts_from", "account, offer, service", "account", "date, offer, service"}
	Confirmations   = Table[billing.Confirmation]{"confirmations", "account, offer, date", "account, offer, date", "account", "date, offer"}
	CardLoads       = Table[billing.CardLoad]{"card_loads", "id, service, account, date, amount, expires, forfeited", "id", "account", "date, id"}
	EarlierInvoices = Table[billing.EarlierInvoice]{"earlier_invoices", "account, cycle, date, eligible, late", "account, cycle", "account", "cycle"}
	Taxes           = Table[billing.Tax]{name: "taxes", columns: "name, state, city, zip, starts, ends, per, rate, applies_to, includes, interstate_share, sales_tax",
		key: "name, state, upper(city), zip, coalesce(starts, '-infinity')"}
	Exchanges = Table[rating.Exchange]{name: "exchanges", columns: "code, state, rate_center, lata, carrier, mobile, v, h", key: "code"}
)

func (table Table[T]) selectAll() string { return "select " + table.columns + " from " + table.name }

// All returns every record of a table.
func All[T any](ctx context.Context, t *Tx, table Table[T]) ([]T, error) {
	return collect[T](ctx, t.tx, table.selectAll())
}

// Find returns the stored records that have the keys of these.
func Find[T any](ctx context.Context, t *Tx, table Table[T], records []T) ([]T, error) {
	staged, err := table.stage(ctx, t.tx, records)
	if err != nil {
		return nil, err
	}
	return collect[T](ctx, t.tx, fmt.Sprintf(`%s where (%s) in (select %[2]s from %s)`, table.selectAll(), table.key, staged))
}

// Save stores records, in place of any with the same keys.
func Save[T any](ctx context.Context, t *Tx, table Table[T], records []T) error {
	staged, err := table.stage(ctx, t.tx, records)
	if err != nil {
		return err
	}
	t.changed[table.name] = true
	_, err = t.tx.Exec(ctx, fmt.Sprintf(`insert into %s (%s) table %s on conflict (%s) do update set (%[2]s) = row(excluded.%[5]s)`,
		table.name, table.columns, staged, table.key, strings.ReplaceAll(table.columns, ", ", ", excluded.")))
	return err
}

// Delete removes the stored records that have the keys of these.
func Delete[T any](ctx context.Context, t *Tx, table Table[T], records []T) error {
	staged, err := table.stage(ctx, t.tx, records)
	if err != nil {
		return err
	}
	t.changed[table.name] = true
	_, err = t.tx.Exec(ctx, fmt.Sprintf(`delete from %s where (%s) in (select %[2]s from %s)`, table.name, table.key, staged))
	if hasCode(err, foreignKeyViolation) {
		return fault.Errorf(fault.Conflict, "other records depend on these %s; undo the later imports first", table.name)
	}
	return err
}

// stage copies records into a temporary table, and returns its name.
func (table Table[T]) stage(ctx context.Context, tx pgx.Tx, records []T) (string, error) {
	staged := "staged_" + table.name
	if _, err := tx.Exec(ctx, fmt.Sprintf(`create temp table if not exists %s on commit delete rows as %s with no data; delete from %[1]s`,
		staged, table.selectAll())); err != nil {
		return "", err
	}
	if err := copyStructs(ctx, tx, staged, table.columns, records); err != nil {
		return "", err
	}
	_, err := tx.Exec(ctx, "analyze "+staged)
	return staged, err
}

// copyStructs copies records into a table, with columns in the order of T's fields.
func copyStructs[T any](ctx context.Context, tx pgx.Tx, table, columns string, records []T) error {
	if len(records) == 0 {
		return nil
	}
	names := strings.Split(columns, ", ")
	values := make([]any, len(names))
	_, err := tx.CopyFrom(ctx, pgx.Identifier{table}, names, pgx.CopyFromSlice(len(records), func(i int) ([]any, error) {
		record := reflect.ValueOf(&records[i]).Elem()
		for f := range values {
			values[f] = plain(record.Field(f))
		}
		return values, nil
	}))
	if err != nil {
		return fmt.Errorf("copy into %s: %w", table, err)
	}
	return nil
}

// plain strips a named string or amount to its underlying type. Left alone, pgx
// would store some by their String method, and money as dollars.
func plain(v reflect.Value) any {
	switch {
	case v.Kind() == reflect.Pointer && v.IsNil():
		return nil
	case v.Kind() == reflect.Pointer:
		return plain(v.Elem())
	case v.Kind() == reflect.String:
		return v.String()
	case v.Kind() == reflect.Int64:
		return v.Int()
	}
	return v.Interface()
}
