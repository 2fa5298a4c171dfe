package api

import "github.com/billd/billd/internal/store"

// Paging is the parameters of a list that comes in pages.
type Paging struct {
	Cursor string `query:"cursor" doc:"The previous page's next"`
	Limit  int    `query:"limit" default:"100" minimum:"1" maximum:"1000" doc:"The most items on a page"`
}

// page is part of a list.
type page[T any] struct {
	Items []T     `json:"items"`
	Next  *string `json:"next" doc:"Pass it as cursor for the next page; null on the last"`
}

// whole is a list that is short enough for one page.
func whole[T any](items []T, err error) (*reply[page[T]], error) {
	return replyWith(page[T]{Items: items}, err)
}

// paged returns one page. See store.ReadPage.
func paged[T, Place any](p Paging, find func(after Place, limit int) ([]T, error), placeOf func(T) Place) (*reply[page[T]], error) {
	return pageOf(store.ReadPage(p.forStore(), find, placeOf))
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
