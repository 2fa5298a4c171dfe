package store

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/tariffs"
)

// TariffVersion is one stored copy of a tariff file. Copies never change, so each is loaded once.
type TariffVersion struct {
	Code    string    `json:"code"`
	Version int       `json:"version"`
	Digest  string    `json:"digest"`
	AddedAt time.Time `json:"added_at"`
	AddedBy string    `json:"added_by"`
}

// Tariff is the newest version of a tariff.
type Tariff struct {
	*tariff.Tariff
	Version    int
	FirstCycle civil.Cycle // the first ever issued under it; zero if none has been
}

type tariffKey struct {
	code    string
	version int
}

type tariffCache struct {
	sync.Mutex
	loaded map[tariffKey]*tariff.Tariff
}

// forget is for a restore, after which a code and version may name another file.
func (c *tariffCache) forget() {
	c.Lock()
	defer c.Unlock()
	clear(c.loaded)
}

// addShippedTariffs stores each shipped tariff that the database has never had.
// A newer file for one it has waits for the operator, so that upgrading never reprices.
func (s *Store) addShippedTariffs(ctx context.Context) error {
	for _, code := range tariffs.Codes() {
		source, err := tariffs.Source(code)
		if err != nil {
			return err
		}
		if _, err := s.pool.Exec(ctx, `insert into tariffs (code, version, digest, source, added_by)
			values ($1, 1, $2, $3, 'billd') on conflict do nothing`, code, source.Digest(), source); err != nil {
			return err
		}
	}
	return nil
}

// TariffVersions lists every stored version, by code and then oldest first.
func (s *Store) TariffVersions(ctx context.Context) ([]TariffVersion, error) {
	return collect[TariffVersion](ctx, s.pool, `select code, version, digest, added_at, added_by from tariffs order by code, version`)
}

// TariffSource returns the file of one version of a tariff, or with version 0 of the newest.
func (s *Store) TariffSource(ctx context.Context, code string, version int) (tariff.Source, error) {
	return tariffSource(ctx, s.pool, code, version)
}

func tariffSource(ctx context.Context, q querier, code string, version int) (source tariff.Source, err error) {
	err = q.QueryRow(ctx, `select source from tariffs where code = $1 and $2 in (0, version) order by version desc limit 1`, code, version).Scan(&source)
	if version > 0 {
		return source, orNotFound(err, "there is no version %d of tariff %q", version, code)
	}
	return source, orNotFound(err, "there is no tariff %q; billd tariff list shows those there are, and billd tariff add stores your own", code)
}

// TariffAt returns one version of a tariff, as an invoice records it.
func (s *Store) TariffAt(ctx context.Context, code string, version int) (*tariff.Tariff, error) {
	return s.tariffAt(ctx, s.pool, code, version)
}

func (s *Store) tariffAt(ctx context.Context, q querier, code string, version int) (*tariff.Tariff, error) {
	key := tariffKey{code, version}
	s.tariffs.Lock()
	t := s.tariffs.loaded[key]
	s.tariffs.Unlock()
	if t != nil {
		return t, nil
	}
	source, err := tariffSource(ctx, q, code, version)
	if err != nil {
		return nil, err
	}
	if t, err = tariff.Load(source); err != nil {
		return nil, fmt.Errorf("load version %d of tariff %s: %w", version, code, err)
	}
	s.tariffs.Lock()
	defer s.tariffs.Unlock()
	if s.tariffs.loaded == nil {
		s.tariffs.loaded = map[tariffKey]*tariff.Tariff{}
	}
	s.tariffs.loaded[key] = t
	return t, nil
}

// Tariffs is the newest version of each tariff, by code.
type Tariffs map[string]Tariff

// Tariffs returns the newest version of each tariff.
func (s *Store) Tariffs(ctx context.Context) (Tariffs, error) { return s.newestTariffs(ctx, s.pool) }

func (s *Store) newestTariffs(ctx context.Context, q querier) (Tariffs, error) {
	newest, err := collect[struct {
		Code       string
		Version    int
		FirstCycle civil.Cycle
	}](ctx, q, `select code, max(version), min(first_cycle) from tariffs left join cut_overs on tariff = code group by code`)
	if err != nil {
		return nil, err
	}
	all := Tariffs{}
	for _, n := range newest {
		t, err := s.tariffAt(ctx, q, n.Code, n.Version)
		if err != nil {
			return nil, err
		}
		all[n.Code] = Tariff{t, n.Version, n.FirstCycle}
	}
	return all, nil
}

// Find returns a tariff, or says that there is none.
func (all Tariffs) Find(code string) (Tariff, error) {
	t, ok := all[code]
	if !ok {
		return t, fault.Errorf(fault.NotFound, "there is no tariff %q; billd tariff list shows those there are, and billd tariff add stores your own", code)
	}
	return t, nil
}

// TariffUse is what the database has that depends on a tariff.
type TariffUse struct {
	Products, Offers, Fees []string
	Digest                 string     // of its newest version; empty if it is new
	BilledTo               civil.Date // the date of its latest invoice, if any
}

// TariffUse returns what depends on a tariff.
func (t *Tx) TariffUse(ctx context.Context, code string) (use TariffUse, err error) {
	err = t.tx.QueryRow(ctx, `with a as (select id from accounts where tariff = $1)
		select array(select product from services where account in (table a) union select to_product from plan_moves where account in (table a)),
			array(select distinct offer::text from enrollments where account in (table a)),
			array(select distinct fee from adjustments where fee <> '' and account in (table a)),
			coalesce((select digest from tariffs where code = $1 order by version desc limit 1), ''),
			(select max(date) from invoices where tariff = $1 and status = 'issued')`, code).
		Scan(&use.Products, &use.Offers, &use.Fees, &use.Digest, &use.BilledTo)
	return use, err
}

// AddTariff stores a checked tariff as the next version of its code, and uses it for the rest of the transaction.
func (t *Tx) AddTariff(ctx context.Context, source tariff.Source, loaded *tariff.Tariff) (version int, err error) {
	rows, _ := t.tx.Query(ctx, `insert into tariffs (code, version, digest, source, added_by)
		select $1::text, coalesce(max(version), 0) + 1, $2, $3, $4 from tariffs where code = $1 returning version`, loaded.Code, source.Digest(), source, t.actor)
	if version, err = pgx.CollectOneRow(rows, pgx.RowTo[int]); err != nil {
		return 0, err
	}
	t.Tariffs[loaded.Code] = Tariff{loaded, version, t.Tariffs[loaded.Code].FirstCycle}
	return version, t.Audit(ctx, "tariff add", loaded.Code, fmt.Sprintf("version %d from %s", version, source.Name))
}
