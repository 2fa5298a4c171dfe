package web

import (
	"cmp"
	"net/url"

	"github.com/billd/billd/internal/store"
)

// pager is the links under one page of a list.
type pager struct {
	Caption               string
	First, Previous, Next string
}

// pageLink returns this page's address with one value of its query changed. Empty removes it.
func (v *visit) pageLink(name, value, anchor string) string {
	link, values := cmp.Or(v.home, v.r.URL.EscapedPath()), v.r.URL.Query()
	if values.Set(name, value); value == "" {
		values.Del(name)
	}
	return (&url.URL{Opaque: link, RawQuery: values.Encode(), Fragment: anchor}).String()
}

// paging asks for the page of a list that the query's value name places.
func (v *visit) paging(name string, size int) store.Paging {
	return store.Paging{After: v.query(name), Limit: size}
}

// listed gives such a page its links.
func listed[T any](v *visit, found store.Page[T], name, anchor string) paged[T] {
	page := paged[T]{Items: found.Items}
	if v.query(name) != "" {
		page.Pager.First = v.pageLink(name, "", anchor)
	}
	if found.Next != "" {
		page.Pager.Next = v.pageLink(name, found.Next, anchor)
	}
	return page
}

// byOffset returns where a page starts in a list of known length, and its links. name is also the list's anchor.
func (v *visit) byOffset(name string, length int) (skip int, p pager) {
	if skip = v.position(name); skip >= length {
		skip = 0
	}
	if length <= pageSize && skip == 0 {
		return 0, p
	}
	p.Caption = number(skip+1) + "–" + number(min(skip+pageSize, length)) + " of " + number(length)
	if skip > 0 {
		p.Previous = v.pageLink(name, text(max(skip-pageSize, 0)), name)
	}
	if skip+pageSize < length {
		p.Next = v.pageLink(name, text(skip+pageSize), name)
	}
	return skip, p
}

// paged is one page of a list.
type paged[T any] struct {
	Items []T
	Pager pager
}

// pageOf cuts one page from a list in memory.
func pageOf[T any](v *visit, name string, items []T) paged[T] {
	skip, p := v.byOffset(name, len(items))
	return paged[T]{items[skip:min(skip+pageSize, len(items))], p}
}
