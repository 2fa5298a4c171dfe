package api

import (
	"context"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/transfer"
	"github.com/billd/billd/internal/turns"
)

var restoreParts = parts{mainPart: {doc: "A backup"}}

func (s *server) upkeepRoutes() {
	handle(s, operation{id: "get-version", route: "GET /v1/version", role: auth.Viewer, summary: "billd's version"},
		func(context.Context, *none) (*reply[release], error) { return replyWith(release{s.Version}, nil) })
	handle(s, operation{id: "backup", route: "GET /v1/backup", role: auth.Admin, produces: []string{transfer.ZIP},
		summary: "The whole database at one instant, as one file"},
		func(ctx context.Context, _ *none) (*huma.StreamResponse, error) {
			return s.send(ctx)(transfer.Backup(ctx, s.Store, s.Turns.Studies), nil)
		})
	handle(s, operation{id: "restore", route: "POST /v1/restore", role: auth.Admin, upload: restoreParts.requestBody(),
		summary: "Load a backup into a database that holds nothing but API tokens, and verify it"}, s.restore)
	handle(s, operation{id: "purge", route: "POST /v1/purge", role: auth.Admin, summary: "Remove old call records; invoices keep their own call detail"}, s.purge)
}

type release struct {
	Version string `json:"version"`
}

type restored struct {
	TakenAt time.Time `json:"taken_at" doc:"When the backup was taken"`
	LeftOut []string  `json:"left_out,omitempty" doc:"The backup's tables that are not billd's"`
	Verdict
}

func (s *server) restore(ctx context.Context, in *struct {
	Resume bool `query:"resume" doc:"Let the schedule, mail and webhooks go on from the backup at once. Needed if the schedule or mail is on, or the backup has webhooks"`
}) (*reply[restored], error) {
	// Both refusals come before the upload, and before a daemon that is in use is stopped for it.
	if err := s.Store.CheckEmpty(ctx); err != nil {
		return nil, err
	}
	if (s.Schedule.Cron != nil || s.Mails) && !in.Resume {
		return nil, fault.Errorf(fault.Conflict, "the schedule or mail is on, so invoices issued or mailed since the backup could go out again; "+
			"start billd serve with --schedule off and mail off, or send resume=true if nothing has happened since")
	}
	u, err := s.readUpload(ctx, restoreParts, "")
	if err != nil {
		return nil, err
	}
	defer u.close()
	if len(u.files[mainPart]) == 0 {
		return nil, errNoFile
	}
	file := u.files[mainPart][0]
	backup, err := store.ReadBackup(file.Content(), file.Content().Size())
	if err != nil {
		return nil, invalidf("%s: %w", file.Name, err)
	}
	if backup.Rows("webhooks") > 0 && !in.Resume {
		return nil, fault.Errorf(fault.Conflict, "the backup has webhooks, and their waiting messages would be posted at once; "+
			"send resume=true to allow that, or for a test copy use billd restore and remove them before billd serve starts")
	}
	result := restored{TakenAt: backup.TakenAt}
	err = s.Alone(ctx, func() (err error) {
		if result.LeftOut, err = s.Store.Restore(ctx, backup, actor(ctx)); err != nil {
			return err
		}
		v, err := s.Store.Verify(ctx)
		result.Verdict = verdictOf(v)
		return err
	})
	return replyWith(result, err)
}

type purgeRequest struct {
	Before civil.Date `json:"before" minLength:"1" doc:"The first day to keep"`
	DryRun bool       `json:"dry_run,omitempty" doc:"Only count them"`
}

func (s *server) purge(ctx context.Context, in *struct{ Body purgeRequest }) (*reply[callCount], error) {
	n, err := turns.Get(ctx, s.Turns.Changes, func() (int, error) {
		return s.Store.PurgeCalls(ctx, in.Body.Before, store.Change{Actor: actor(ctx), DryRun: in.Body.DryRun})
	})
	return replyWith(callCount{n}, err)
}
