package store

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/fault"
)

// The sizes of a page.
const (
	DefaultPageSize = 50
	MaxPageSize     = 1000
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

// ReadPage gives cursors to a list that is read by its keys. find lists items after a place, which is
// zero on the first page, and placeOf gives an item's.
func ReadPage[T, Place any](p Paging, find func(after Place, limit int) ([]T, error), placeOf func(T) Place) (Page[T], error) {
	after, err := cursorOf[Place](p)
	if err != nil {
		return Page[T]{}, err
	}
	rows, err := find(after, p.size()+1)
	if err != nil {
		return Page[T]{}, err
	}
	return pageOf(p, rows, placeOf)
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

// IsUnstorable reports whether PostgreSQL refused some text for holding a NUL or not being UTF-8.
func IsUnstorable(err error) bool {
	const notInRepertoire, untranslatable = "22021", "22P05"
	return hasCode(err, notInRepertoire) || hasCode(err, untranslatable)
}
