package store

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/fault"
)

// The sizes of a page.
const (
	DefaultPageSize = 50
	MaxPageSize     = 500
)

// Paging asks for one page of a list.
type Paging struct {
	After string // the Next of the page before; empty for the first
	Limit int    // DefaultPageSize if zero, and at most MaxPageSize
}

// Page is part of a list.
type Page[T any] struct {
	Items []T    `json:"items"`
	Next  string `json:"next,omitempty"` // empty on the last page
}

func (p Paging) size() int {
	if p.Limit <= 0 {
		return DefaultPageSize
	}
	return min(p.Limit, MaxPageSize)
}

// cursorOf returns the place that a page starts after, which is zero for the first.
func cursorOf[Place any](p Paging) (place Place, err error) {
	if p.After == "" {
		return place, nil
	}
	text, err := base64.RawURLEncoding.DecodeString(p.After)
	if err != nil || json.Unmarshal(text, &place) != nil {
		return place, fault.Errorf(fault.Invalid, "the cursor is not one that this list gave; start again from the first page")
	}
	return place, nil
}

// pageOf makes a page of rows that were read with a limit of one more than its size.
func pageOf[T, Place any](p Paging, rows []T, placeOf func(T) Place) (Page[T], error) {
	if len(rows) <= p.size() {
		return Page[T]{Items: append([]T{}, rows...)}, nil
	}
	rows = rows[:p.size()]
	text, err := json.Marshal(placeOf(rows[len(rows)-1]))
	return Page[T]{rows, base64.RawURLEncoding.EncodeToString(text)}, err
}

// sqlArgs collects the arguments of a query that is built from only the conditions in use.
type sqlArgs []any

// add returns the placeholder for a value.
func (a *sqlArgs) add(value any) string {
	*a = append(*a, value)
	return fmt.Sprintf("$%d", len(*a))
}

// text is add for what a user typed, less anything that PostgreSQL cannot hold.
func (a *sqlArgs) text(value string) string {
	return a.add(strings.ReplaceAll(strings.ToValidUTF8(value, string(utf8.RuneError)), "\x00", string(utf8.RuneError))) + "::text"
}

// collectPlanned is collect with a plan made for these very arguments, where no one plan suits all.
func collectPlanned[T any](ctx context.Context, q querier, sql string, args sqlArgs) ([]T, error) {
	return collect[T](ctx, q, sql, append([]any{pgx.QueryExecModeCacheDescribe}, args...)...)
}

// search is what a user typed to find something.
type search string

const (
	maxSearchWords = 8
	// leastDigits is the shortest part of a telephone number worth looking for.
	leastDigits = 4
)

func (s search) isEmpty() bool { return strings.TrimSpace(string(s)) == "" }

// in is the condition that every word is somewhere in a folded text.
func (s search) in(text string, args *sqlArgs) string {
	words := strings.FieldsFunc(strings.Join(strings.Fields(string(s)), " "), func(r rune) bool { return r == ' ' || r == ',' })
	if len(words) == 0 {
		words = []string{","}
	}
	var conditions []string
	for _, word := range words[:min(len(words), maxSearchWords)] {
		conditions = append(conditions, fmt.Sprintf("strpos(%s, folded(%s)) > 0", text, args.text(word)))
	}
	return "(" + strings.Join(conditions, " and ") + ")"
}

// digits returns the search as all or part of a telephone number, or nothing if it is not one.
func (s search) digits() string {
	number := strings.TrimPrefix(string(call.Normalize(string(s))), "+")
	if len(number) < leastDigits || strings.Trim(number, "0123456789") != "" {
		return ""
	}
	return number
}

// numbered is a query for the accounts with a telephone number that begins or ends with the search.
func (s search) numbered(args *sqlArgs) string {
	digits := args.text(s.digits())
	return fmt.Sprintf(`select account from services where %s <> '' and number <> ''
		and (number like %[1]s || '%%' or reverse(number) like reverse(%[1]s) || '%%')`, digits)
}

// finds is the condition that the search finds an account, in a query that names its numbered accounts "numbered".
func (s search) finds(account string, args *sqlArgs) string {
	if s.digits() == "" {
		return s.in(account+".search", args)
	}
	return fmt.Sprintf("(%s or %s.id in (table numbered))", s.in(account+".search", args), account)
}

// AuditEntry is one line of the audit log.
type AuditEntry struct {
	ID      int64     `json:"id"`
	At      time.Time `json:"at"`
	Actor   string    `json:"actor"`
	Action  string    `json:"action"`
	Subject string    `json:"subject"`
	Detail  string    `json:"detail"`
}

// AuditSearch selects lines of the audit log. A zero field selects all.
type AuditSearch struct {
	Query string // words in any of its columns
	Paging
}

// ListAudit lists the audit log, newest first.
func (s *Store) ListAudit(ctx context.Context, f AuditSearch) (Page[AuditEntry], error) {
	before, err := cursorOf[int64](f.Paging)
	if err != nil {
		return Page[AuditEntry]{}, err
	}
	var args sqlArgs
	where := "true"
	if before != 0 {
		where += " and id < " + args.add(before)
	}
	if q := search(f.Query); !q.isEmpty() {
		where += " and " + q.in(`folded(actor || ' ' || action || ' ' || subject || ' ' || detail)`, &args)
	}
	sql := `select id, at, actor, action, subject, detail from audit_log where ` + where + ` order by id desc limit ` + args.add(f.size()+1)
	rows, err := collectPlanned[AuditEntry](ctx, s.pool, sql, args)
	if err != nil {
		return Page[AuditEntry]{}, err
	}
	return pageOf(f.Paging, rows, func(e AuditEntry) int64 { return e.ID })
}
