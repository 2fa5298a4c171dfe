package web

import "github.com/billd/billd/internal/store"

type auditPage struct {
	paged[store.AuditEntry]
	Search *form
}

func (v *visit) audit() error {
	f := v.sent("search")
	found, err := v.Store.ListAudit(v.ctx, store.AuditSearch{Query: f.Get("q"), Paging: v.paging("after", pageSize)})
	if err != nil {
		return err
	}
	return v.show("audit", auditPage{listed(v, found, "after", ""), f})
}
