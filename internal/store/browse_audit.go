package store

import (
	"context"
	"time"
)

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
	return ReadPage(f.Paging, func(before int64, limit int) ([]AuditEntry, error) {
		var args sqlArgs
		where := "true"
		if before != 0 {
			where += " and id < " + args.add(before)
		}
		if q := search(f.Query); !q.isEmpty() {
			where += " and " + q.in(`folded(actor || ' ' || action || ' ' || subject || ' ' || detail)`, &args)
		}
		sql := `select id, at, actor, action, subject, detail from audit_log where ` + where + ` order by id desc limit ` + args.add(limit)
		return collectPlanned[AuditEntry](ctx, s.pool, sql, args)
	}, func(e AuditEntry) int64 { return e.ID })
}
