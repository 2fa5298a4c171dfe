package api

import (
	"encoding/base64"
	"encoding/json"

	"github.com/billd/billd/internal/store"
)

// Paging is the parameters of a list that comes in pages.
type Paging struct {
	Cursor string `query:"cursor" doc:"The previous page's next"`
	Limit  int    `query:"limit" default:"100" minimum:"1" maximum:"1000" doc:"The most items on a page"`
}

// page is part of a list.
type page[T any] struct {
	Items []T     `json:"items" nullable:"false"`
	Next  *string `json:"next" doc:"The cursor of the next page; null on the last"`
}

// whole is a list that is short enough for one page.
func whole[T any](items []T, err error) (*reply[page[T]], error) {
	return replyWith(page[T]{Items: append([]T{}, items...)}, err)
}

// paged returns one page. find lists items after a place, which is zero on the first page; placeOf gives an item's.
func paged[T, Place any](p Paging, find func(after Place, limit int) ([]T, error), placeOf func(T) Place) (*reply[page[T]], error) {
	var after Place
	if p.Cursor != "" {
		text, err := base64.RawURLEncoding.DecodeString(p.Cursor)
		if err != nil || json.Unmarshal(text, &after) != nil {
			return nil, invalidf("the cursor is not one that this list gave")
		}
	}
	items, err := find(after, p.Limit+1)
	if err != nil || len(items) <= p.Limit {
		return whole(items, err)
	}
	text, err := json.Marshal(placeOf(items[p.Limit-1]))
	return replyWith(page[T]{items[:p.Limit], new(base64.RawURLEncoding.EncodeToString(text))}, err)
}

// pagedByCount pages a list that is found by skipping items, rather than by their keys.
func pagedByCount[T any](p Paging, find func(skip, limit int) ([]T, error)) (*reply[page[T]], error) {
	var skipped uint32
	return paged(p, func(skip uint32, limit int) ([]T, error) {
		skipped = skip
		return find(int(skip), limit)
	}, func(T) uint32 { return skipped + uint32(p.Limit) })
}

func (p Paging) forStore() store.Paging { return store.Paging{After: p.Cursor, Limit: p.Limit} }

// pageOf answers with a list that the store has paged.
func pageOf[T any](found store.Page[T], err error) (*reply[page[T]], error) {
	out, err := whole(found.Items, err)
	if found.Next != "" {
		out.Body.Next = &found.Next
	}
	return out, err
}
