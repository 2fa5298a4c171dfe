package api

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"

	"github.com/billd/billd/internal/turns"
)

// Idempotent is the parameter of a request that is safe to send again.
type Idempotent struct {
	Key string `header:"Idempotency-Key" maxLength:"255" doc:"Any text unique to this request. Sending the request again with it gives the first answer and changes nothing"`
}

// replayable is an answer that may have been given before.
type replayable[T any] struct {
	Replayed bool `header:"Idempotent-Replayed" doc:"Whether this is the kept answer to an earlier request"`
	Body     T
}

// once does work in its turn, and only once for a key. content is whatever, beside its URL, makes the request what it is.
// work is given an id that is the same at every try, or none if there is no key.
func once[T, Content any](ctx context.Context, s *server, in Idempotent, content Content, work func(id string) (T, error)) (*replayable[T], error) {
	if in.Key == "" {
		body, err := turns.Get(ctx, s.Turns.Changes, func() (T, error) { return work("") })
		return &replayable[T]{Body: body}, err
	}
	text, err := json.Marshal(content)
	if err != nil {
		return nil, err
	}
	url := requestOf(ctx).URL
	key := hashOf(actor(ctx), in.Key)
	fingerprint := hashOf(url.Path, url.Query().Encode(), string(text))
	// The id follows the content too, so a key used again after it has expired cannot overwrite a record.
	id := "api-" + hex.EncodeToString(hashOf(string(key), string(fingerprint))[:12])

	out := &replayable[T]{}
	return out, s.Turns.Changes.Do(ctx, func() error {
		kept, replayed, err := s.Store.Once(ctx, key, fingerprint, func() (json.RawMessage, error) {
			body, err := work(id)
			if err != nil {
				return nil, err
			}
			return json.Marshal(body)
		})
		if out.Replayed = replayed; err != nil {
			return err
		}
		return json.Unmarshal(kept, &out.Body)
	})
}

// hashOf hashes each part apart, so that no text can move from one to the next unnoticed.
func hashOf(parts ...string) []byte {
	all := sha256.New()
	for _, part := range parts {
		sum := sha256.Sum256([]byte(part))
		all.Write(sum[:])
	}
	return all.Sum(nil)
}
