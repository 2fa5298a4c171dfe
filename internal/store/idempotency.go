package store

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/fault"
)

// Once does work for a key and keeps its answer, or returns the answer already kept. A key belongs to
// the first request that used it, known by its fingerprint, unless work refused that request.
//
// Others with the key wait meanwhile. Once holds a connection while work takes its own, so callers must
// bound how many run together. A crash can come between work and the keeping of its answer, so work
// must be harmless to repeat.
func (s *Store) Once(ctx context.Context, key, fingerprint []byte, work func() (json.RawMessage, error)) (answer json.RawMessage, replayed bool, err error) {
	for {
		// This commits first, so that even after a crash the key cannot serve another request.
		claim, err := s.pool.Exec(ctx, `insert into idempotency_keys (key, fingerprint) values ($1, $2) on conflict do nothing`, key, fingerprint)
		if err != nil {
			return nil, false, err
		}
		var refusal error
		err = s.write(ctx, func(tx pgx.Tx) error {
			var first, kept []byte
			switch err := tx.QueryRow(ctx, `select fingerprint, answer from idempotency_keys where key = $1 for update`, key).Scan(&first, &kept); {
			case errors.Is(err, pgx.ErrNoRows):
				return errRaced
			case err != nil:
				return err
			case !bytes.Equal(first, fingerprint):
				return fault.Errorf(fault.Invalid, "this Idempotency-Key was used for another request")
			case kept != nil:
				answer, replayed = kept, true
				return nil
			}
			if answer, refusal = work(); refusal == nil {
				_, err = tx.Exec(ctx, `update idempotency_keys set answer = $2 where key = $1`, key, answer)
			} else if claim.RowsAffected() > 0 && fault.CodeOf(refusal) != fault.Internal {
				_, err = tx.Exec(ctx, `delete from idempotency_keys where key = $1`, key)
			}
			return err
		})
		if refusal != nil {
			return nil, false, refusal
		} else if !errors.Is(err, errRaced) {
			return answer, replayed, err
		}
	}
}

// IdempotencyLifetime is how long the answer to an Idempotency-Key is kept.
const IdempotencyLifetime = 30 * 24 * time.Hour
