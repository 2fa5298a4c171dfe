package web

import (
	"strconv"
	"strings"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/store"
)

type heldPage struct {
	Counts   []store.HeldCount
	Reason   billing.HoldReason // the one listed
	Count    int                // held for it
	After    string             // the place in the list
	Calls    []heldCall
	Pager    pager
	WriteOff *form
}

type heldCall struct {
	store.HeldCall
	Key    string // its checkbox's value
	Ticked bool
}

// When prints the call's start.
func (c heldCall) When() string { return strings.NewReplacer("T", " ", "Z", " UTC").Replace(c.Start) }

// heldKey joins a call's source and id. The length keeps them apart whatever they hold.
func heldKey(source, id string) string { return strconv.Itoa(len(source)) + ":" + source + id }

func splitHeldKey(key string) (source, id string, ok bool) {
	prefix, both, _ := strings.Cut(key, ":")
	n, err := strconv.Atoi(prefix)
	if err != nil || n < 0 || n > len(both) {
		return "", "", false
	}
	return both[:n], both[n:], isText(both[:n])
}

func (v *visit) held() error { return v.showHeld(v.blank("write-off")) }

func (v *visit) showHeld(f *form) (err error) {
	v.home = "/held"
	page := heldPage{WriteOff: f, After: v.query("after")}
	if page.Counts, err = v.Store.CountHeld(v.ctx, store.HeldFilter{}); err != nil {
		return err
	}
	for i, c := range page.Counts {
		if i == 0 || string(c.Reason) == v.query("reason") {
			page.Reason, page.Count = c.Reason, c.Calls
		}
	}
	calls, err := v.Store.ListHeld(v.ctx, store.HeldFilter{Reason: page.Reason}, v.paging("after", pageSize))
	if err != nil {
		return err
	}
	page.Pager = listed(v, calls, "after", "").Pager
	ticked := map[string]bool{}
	for _, key := range f.Values["call"] {
		ticked[key] = true
	}
	for _, c := range calls.Items {
		key := heldKey(c.Source, c.ID)
		page.Calls = append(page.Calls, heldCall{c, key, ticked[key]})
	}
	return v.show("held", page, f)
}

func (v *visit) retryHeld() error {
	released, err := importer.RetryHeld(v.ctx, v.Store, v.user.Name)
	if err != nil {
		return err
	}
	if released == 0 {
		return v.announce("/held", notice{"info", "No held call can be billed yet."})
	}
	return v.done("/held", "%s can now be billed.", count(released, "held call"))
}

func (v *visit) writeOff() error {
	f := v.sent("write-off")
	filters, err := v.heldChoice(f)
	if err != nil {
		return err
	}
	if f.Get("why") == "" {
		f.reject("why", "say why, for the audit log")
	}
	total := 0
	for i := 0; i < len(filters) && !f.Refused; i++ {
		n, err := v.Store.WriteOff(v.ctx, filters[i], v.user.Name, f.Get("why"))
		if err != nil && f.refuse(err) != nil {
			return err
		}
		total += n
	}
	if f.Refused {
		return v.showHeld(f)
	}
	return v.done(withQuery("/held", "reason", v.query("reason")), "%s written off.", count(total, "call"))
}

// heldChoice returns the calls that a form chose. An empty filter would take every held call, so each names a reason.
func (v *visit) heldChoice(f *form) ([]store.HeldFilter, error) {
	reason, err := call.OneOf(v.query("reason"), "reason", billing.HoldReasons)
	if err != nil || reason == "" {
		f.Problems, f.Refused = []string{"Choose the reason whose calls to write off."}, true
		return nil, nil
	}
	if f.Get("which") == "all" {
		filter := store.HeldFilter{Reason: reason}
		counts, err := v.Store.CountHeld(v.ctx, filter)
		if err == nil && (len(counts) != 1 || text(counts[0].Calls) != f.Get("count")) {
			f.reject("which", "the list has changed since you opened it; look at it again first")
		}
		return []store.HeldFilter{filter}, err
	}
	bySource := map[string][]string{}
	for _, key := range f.Values["call"] {
		if source, id, ok := splitHeldKey(key); ok {
			bySource[source] = append(bySource[source], id)
		}
	}
	var filters []store.HeldFilter
	for source, ids := range bySource {
		filters = append(filters, store.HeldFilter{Reason: reason, Source: &source, IDs: ids})
	}
	if len(filters) == 0 {
		f.reject("which", "tick at least one call")
	}
	return filters, nil
}

// Choices are the calls that can be written off at once.
func (p heldPage) Choices() []option {
	return []option{{"ticked", "The ticked calls"}, {"all", "All " + number(p.Count) + " held for this reason"}}
}
