package web

import (
	"bytes"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"runtime/debug"
	"strings"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

// parsePages joins each page under web/pages with the layout and its parts.
func parsePages(files fs.FS) (map[string]*template.Template, error) {
	layout, err := template.New("layout.html").Funcs(functions).ParseFS(files, "web/*.html")
	if err != nil {
		return nil, err
	}
	entries, err := fs.ReadDir(files, "web/pages")
	if err != nil {
		return nil, err
	}
	pages := map[string]*template.Template{}
	for _, entry := range entries {
		name, isPage := strings.CutSuffix(entry.Name(), ".html")
		if !isPage {
			continue
		}
		page, err := layout.Clone()
		if err == nil {
			pages[name], err = page.ParseFS(files, "web/pages/"+entry.Name())
		}
		if err != nil {
			return nil, err
		}
	}
	return pages, nil
}

// frame is what every template gets.
type frame struct {
	User           auth.Principal
	Finance, Admin bool // what the user may do
	CSRF           string
	Section        string // of the navigation
	Notice         *notice
	Page           any
}

// sections places in the navigation the pages whose path does not.
var sections = map[string]string{"": "overview", "runs": "cycles", "uploads": "imports"}

// navItem is one link of the navigation.
type navItem struct {
	Link, Label, Icon string
	Current           bool
}

// Nav describes a link of the navigation. icon is an SVG path.
func (f frame) Nav(link, label, icon string) navItem {
	return navItem{link, label, icon, sectionOf(link) == f.Section}
}

func sectionOf(link string) string {
	first, _, _ := strings.Cut(strings.TrimPrefix(link, "/"), "/")
	if section, ok := sections[first]; ok {
		return section
	}
	return first
}

// show sends a page, with status 422 if any of these forms was refused.
func (v *visit) show(name string, page any, forms ...*form) error {
	status := http.StatusOK
	for _, f := range forms {
		if f != nil && f.Refused {
			status = http.StatusUnprocessableEntity
		}
	}
	return v.render(status, name, page)
}

func (v *visit) render(status int, name string, page any) error {
	return v.execute(status, name, "layout.html", frame{v.user.Principal, v.user.Can(auth.Finance), v.user.Can(auth.Admin),
		v.user.CSRF, sectionOf(v.r.URL.Path), v.takeNotice(), page})
}

// execute renders in memory first, so that a fault in a template never sends half a page.
func (v *visit) execute(status int, page, part string, data any) error {
	var html bytes.Buffer
	if err := v.pages[page].ExecuteTemplate(&html, part, data); err != nil {
		return fmt.Errorf("render the page %s: %w", page, err)
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = html.WriteTo(v.w) // the browser may have gone
	return nil
}

var statuses = map[fault.Code]int{fault.Invalid: http.StatusBadRequest, fault.NotFound: http.StatusNotFound, fault.Conflict: http.StatusConflict}

var headings = map[int]string{
	http.StatusNotFound: "Not found", http.StatusForbidden: "Not allowed", http.StatusRequestEntityTooLarge: "Too large",
	http.StatusInternalServerError: "Something went wrong",
}

type errorPage struct {
	Status           int
	Heading, Message string
}

// fail sends an error's page. The cause of an internal one goes only to the log.
func (v *visit) fail(err error) {
	page := errorPage{Status: statuses[fault.CodeOf(err)], Message: sentence(err.Error())}
	if r, ok := errors.AsType[refusal](err); ok {
		page.Status = r.status
	} else if store.IsUnstorable(err) {
		page = errorPage{Status: errNotText.status, Message: sentence(errNotText.message)}
	} else if page.Status == 0 {
		page = errorPage{Status: http.StatusInternalServerError, Message: "billd could not finish this request. The cause is in the server's log."}
		if v.ctx.Err() == nil {
			v.Log.Error("page failed", "method", v.r.Method, "path", v.r.URL.Path, "user", v.user.Name, "error", err)
		}
	}
	if page.Heading = headings[page.Status]; page.Heading == "" {
		page.Heading = "That cannot be done"
	}
	if err := v.render(page.Status, "error", page); err != nil {
		v.Log.Error("the error page failed", "error", err)
		http.Error(v.w, page.Message, page.Status)
	}
}

func (v *visit) recoverPanic() {
	cause := recover()
	if err, ok := cause.(error); ok && errors.Is(err, http.ErrAbortHandler) {
		panic(cause)
	} else if cause != nil {
		v.fail(fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
	}
}
