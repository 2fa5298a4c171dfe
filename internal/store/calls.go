package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
)

// CallState is why a stored call is not billable. It is empty if the call is.
type CallState string

// The states.
const (
	Billable    CallState = ""
	Held        CallState = "held"
	WrittenOff  CallState = "written-off"
	NotBillable CallState = "not-billable"
)

// Provisional is the Reason of a call that is NotBillable only while no service has its other end.
const Provisional billing.HoldReason = "provisional"

// Match is how a call found its service.
type Match string

// The ways to match.
const (
	Named    Match = ""       // the file named it, whether or not it exists
	ByCode   Match = "code"   // by the switch's account code
	ByNumber Match = "number" // by telephone number; also while it has found none
)

// Call is a stored call.
type Call struct {
	Source, ID       string
	Import, Line     int
	Account, Service string
	MatchedBy        Match
	AccountCode      string
	call.Call
	Floating  bool      // Start is still WallClock, as the call has no account to give it a zone
	WallClock time.Time // the start as written, held as UTC; zero if it came with a zone
	BLeg      string
	State     CallState
	Reason    billing.HoldReason
	Detail    string
}

// callColumns is the order in which EncodeCalls writes and scanCall reads.
const callColumns = `source, id, import_id, line, account, service, matched_by, account_code, start, seconds, from_number, to_number,
	kind, flags, from_lata, to_lata, from_carrier, to_carrier, floating, wall_clock, b_leg, state, reason, detail`

// EncodeCalls appends calls to buffer, ready for CopyCalls. It needs no database, so it can run beside a copy.
func (t *Tx) EncodeCalls(buffer []byte, calls []Call) []byte {
	// Neighbouring accounts are billed together. Kept on the same pages, their calls do not cost a read each.
	order := make([]int, len(calls))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(strings.Compare(calls[a].Account, calls[b].Account), a-b) })
	w := copyWriter{append(buffer, copyHeader...)}
	for _, i := range order {
		c := &calls[i]
		w.row(25)
		w.text(c.Source)
		w.text(c.ID)
		w.int(c.Import)
		w.int(c.Line)
		w.textOrNull(c.Account)
		w.textOrNull(c.Service)
		w.textOrNull(string(c.MatchedBy))
		w.textOrNull(c.AccountCode)
		w.timeOrNull(c.Start)
		w.int(c.Seconds)
		w.textOrNull(string(c.From))
		w.textOrNull(string(c.To))
		w.textOrNull(string(c.Kind))
		w.intOrNull(int(c.Flags))
		w.intOrNull(c.FromLATA)
		w.intOrNull(c.ToLATA)
		w.textOrNull(string(c.FromCarrier))
		w.textOrNull(string(c.ToCarrier))
		w.trueOrNull(c.Floating)
		w.timeOrNull(c.WallClock)
		w.textOrNull(c.BLeg)
		w.textOrNull(string(c.State))
		w.textOrNull(string(c.Reason))
		w.textOrNull(c.Detail)
		w.int(t.arrival)
	}
	return w.end()
}

func scanCall(r *rawRow) Call {
	return Call{Source: r.text(), ID: r.text(), Import: r.int(), Line: r.int(), Account: r.text(), Service: r.text(),
		MatchedBy: Match(r.text()), AccountCode: r.text(), Call: r.call(), Floating: r.isTrue(), WallClock: r.time(), BLeg: r.text(),
		State: CallState(r.text()), Reason: billing.HoldReason(r.text()), Detail: r.text()}
}

func queryCalls(ctx context.Context, q querier, where string, args ...any) ([]Call, error) {
	var calls []Call
	err := eachRaw(ctx, q, `select `+callColumns+` from calls `+where, args, func(r *rawRow) error {
		calls = append(calls, scanCall(r))
		return nil
	})
	return calls, err
}

// ErrKnownCall means that some call's source and id are already stored, so none of the calls was.
var ErrKnownCall = errors.New("a call with that source and id is already stored")

// CopyCalls stores calls, given also as EncodeCalls wrote them.
func (t *Tx) CopyCalls(ctx context.Context, calls []Call, encoded []byte) error {
	err := t.Try(ctx, func() error {
		_, err := t.tx.Conn().PgConn().CopyFrom(ctx, bytes.NewReader(encoded), `copy calls (`+callColumns+`, arrival) from stdin binary`)
		return err
	})
	if hasCode(err, uniqueViolation) {
		return ErrKnownCall
	}
	for i := range calls {
		if c := &calls[i]; c.State == Billable {
			if earliest, ok := t.earliest[c.Account]; !ok || c.Start.Before(earliest) {
				t.earliest[c.Account] = c.Start
			}
		}
	}
	return err
}

func (t *Tx) recordArrivals(ctx context.Context) error {
	type arrival struct {
		Account  string
		Arrival  int
		Earliest time.Time
	}
	var arrivals []arrival
	for account, earliest := range t.earliest {
		arrivals = append(arrivals, arrival{account, t.arrival, earliest})
	}
	return copyStructs(ctx, t.tx, "arrivals", "account, arrival, earliest", arrivals)
}

// FindCalls returns the stored calls of a source that have these ids.
func (t *Tx) FindCalls(ctx context.Context, source string, ids []string) ([]Call, error) {
	// Said this way, the plan is index probes even when the statistics predate a large import.
	return queryCalls(ctx, t.tx, `where ctid = any(array(
		select (select ctid from calls where id = wanted and source = $1) from unnest($2::text[]) wanted))`, source, ids)
}

// FindCall returns the calls with an id, from any source or from one.
func (s *Store) FindCall(ctx context.Context, source *string, id string) ([]Call, error) {
	return queryCalls(ctx, s.pool, `where id = $1 and source = coalesce($2, source) order by source`, id, source)
}

// within is the condition that call c is within mark m, a billing.Mark.
const within = `(c.start < m.until and c.arrival <= case when c.start < m.since then m.earlier else m.arrival end)`

// billedOn is the number of the invoice whose window holds call c, or null.
const billedOn = `(select number from account_cycles m where c.state is null and m.account = c.account and ` + within + ` order by m.cycle limit 1)`

func billedInvoice(ctx context.Context, q querier, c Call) (number string, err error) {
	err = q.QueryRow(ctx, `select coalesce(`+billedOn+`, '') from calls c where id = $1 and source = $2`, c.ID, c.Source).Scan(&number)
	return number, err
}

// BilledOn returns the invoice that bills a call, or nothing if none does yet.
func (s *Store) BilledOn(ctx context.Context, c Call) (string, error) {
	return billedInvoice(ctx, s.pool, c)
}

// BilledOn is Store.BilledOn, and holds for the rest of the transaction.
func (t *Tx) BilledOn(ctx context.Context, c Call) (string, error) {
	if err := t.LockFacts(ctx); err != nil {
		return "", err
	}
	return billedInvoice(ctx, t.tx, c)
}

// Supersede writes off a call for which an import has a better row. It stays on record under newID.
func (t *Tx) Supersede(ctx context.Context, c Call, newID string, by int) error {
	_, err := t.tx.Exec(ctx, `update calls set id = $3, state = 'written-off', replaced_by = $4,
			reason = coalesce(nullif(reason, 'provisional'), 'conflict'), detail = 'replaced by import ' || $4::int
		where id = $1 and source = $2`, c.ID, c.Source, newID, by)
	return err
}

// SetAsideBLegs marks as not billable the unbilled calls that another call names as its b-leg,
// where one of the two came in an earlier import. It returns how many of each state this import had.
func (t *Tx) SetAsideBLegs(ctx context.Context, importID int) (billable, held int, err error) {
	if err := t.LockFacts(ctx); err != nil {
		return 0, 0, err
	}
	err = t.tx.QueryRow(ctx, `with legs as (
			select c.ctid as place, c.import_id, c.state from calls a join calls c on c.id = a.b_leg and c.source = a.source
			where a.b_leg is not null and $1 in (a.import_id, c.import_id) and c.b_leg is distinct from a.id
				and coalesce(c.state, 'held') = 'held' and `+billedOn+` is null),
		own as (delete from calls where ctid = any(array(select place from legs where import_id = $1)) returning state),
		earlier as (update calls set state = 'not-billable', reason = null, detail = 'b-leg'
			where ctid = any(array(select place from legs where import_id <> $1)))
		select count(*) filter (where state is null), count(state) from own`, importID).Scan(&billable, &held)
	return billable, held, err
}

// MoveCalls gives a service's calls to the account that now has the service. None may have been billed.
func (t *Tx) MoveCalls(ctx context.Context, service, from string) error {
	_, err := t.tx.Exec(ctx, `update calls set state = 'held', reason = 'no-service', detail = 'its service was moved or removed', account = null
		where account = $2 and service = $1 and state is null`, service, from)
	return err
}

// EachWaiting is EachHeld for the calls that billd matched to a service itself and that no invoice has billed,
// of these accounts and of any with a service on one of these numbers. The transaction must have locked the facts.
func (t *Tx) EachWaiting(ctx context.Context, accounts, numbers []string, revise func([]Call) ([]Call, error)) error {
	return t.reviseCalls(ctx, revise, `select c.* from (select unnest($1::text[]) collate "C"
			union select account from services where number = any($2::text[]) and number <> '') wanted (account)
		left join lateral (select * from account_cycles where account = wanted.account order by cycle desc limit 1) m on true,
		lateral (select `+callColumns+` from calls c
			where state is null and c.account = wanted.account and matched_by is not null and `+within+` is not true
				and start >= least(coalesce(m.until, '-infinity'), (select min(earliest) from arrivals a where a.account = wanted.account and a.arrival > m.earlier))
			offset 0) c`, accounts, numbers)
}

// EachProvisional is EachHeld for the provisional calls since an instant that have one of these account codes
// or numbers. It leaves out any that another call names as its b-leg.
func (t *Tx) EachProvisional(ctx context.Context, codes, numbers []string, since time.Time, revise func([]Call) ([]Call, error)) error {
	return t.reviseCalls(ctx, revise, `select `+callColumns+` from calls c where state = 'not-billable' and reason = 'provisional' and start >= $3
		and (account_code in (select unnest($1::text[])) or from_number in (select unnest($2::text[])) or to_number in (select unnest($2::text[])))
		and not exists (select from calls a where a.b_leg = c.id and a.source = c.source and c.b_leg is distinct from a.id)`, codes, numbers, since)
}

// SharedNumbers returns the telephone numbers that more than one service has.
func (t *Tx) SharedNumbers(ctx context.Context) ([]string, error) {
	return column[string](ctx, t.tx, `select number from services where number <> '' group by number having count(*) > 1`)
}

// UndoCalls removes an import's calls and brings back any that it replaced, unless an invoice has billed one.
func (t *Tx) UndoCalls(ctx context.Context, importID int) error {
	var id, invoice string
	err := t.tx.QueryRow(ctx, `select id, invoice from (select id, `+billedOn+` as invoice from calls c where import_id = $1) c
		where invoice is not null limit 1`, importID).Scan(&id, &invoice)
	if err == nil {
		return fault.Errorf(fault.Conflict, "import %d cannot be undone: invoice %s bills its call %s", importID, invoice, id)
	} else if !errors.Is(err, pgx.ErrNoRows) {
		return err
	}
	var purged bool
	if err := t.tx.QueryRow(ctx, `select purged > 0 from imports where id = $1`, importID).Scan(&purged); err != nil {
		return err
	} else if purged {
		return fault.Errorf(fault.Conflict, "import %d cannot be undone: some of its calls have been purged", importID)
	}
	b := &pgx.Batch{}
	b.Queue(`delete from calls where import_id = $1`, importID)
	// A readable call takes its own id back, and is then matched to its service afresh.
	b.Queue(`update calls c set state = 'held', replaced_by = null, detail = 'the import that replaced it was undone',
			reason = case when free then 'no-service' else reason end, id = case when free then own_id else c.id end
		from (select ctid as place, own_id, start is not null and not exists (select from calls where id = own_id and source = r.source)
				and row_number() over (partition by own_id, source order by import_id) = 1 as free
			from calls r, left(id, -$2::int) own_id where state = 'written-off' and replaced_by = $1) r
		where c.ctid = r.place`, importID, VariantSuffix)
	// So does the first that was held as a conflict with a call now gone.
	b.Queue(`update calls c set reason = 'no-service', id = own_id
		from (select distinct on (own_id, source) ctid as place, own_id from calls r, left(id, -$1::int) own_id
			where state = 'held' and reason = 'conflict' and not exists (select from calls where id = own_id and source = r.source)
			order by own_id, source, import_id, line) r
		where c.ctid = r.place`, VariantSuffix)
	return t.tx.SendBatch(ctx, b).Close()
}

// VariantSuffix is the length of what is added to a call's id to store a second row with that id.
const VariantSuffix = 13

// CutOver is how far back an account's calls can be billed.
type CutOver struct {
	Account string
	First   civil.Cycle // the cut-over cycle that its first invoice recorded
	Purged  *time.Time  // calls before this have been purged
}

// CutOvers returns the cut-over of each account that has been billed.
func (t *Tx) CutOvers(ctx context.Context) ([]CutOver, error) {
	return collect[CutOver](ctx, t.tx, `select a.id, c.memo->>'cut_over', (select max(until) from account_cycles where account = a.id and purged)
		from accounts a, lateral (select memo from account_cycles where account = a.id order by cycle limit 1) c`)
}
