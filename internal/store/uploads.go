package store

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// UploadLifetime is how long an upload waits to be confirmed.
const UploadLifetime = 24 * time.Hour

const uploadChunkBytes = 1 << 20

// Upload is some files that a user has previewed, and may import.
type Upload struct {
	ID       string
	At       time.Time
	State    json.RawMessage // the caller's own
	Imported bool
}

// UploadFile is one file to keep.
type UploadFile struct {
	Name string
	Open func() (io.ReadCloser, error)
}

// KeepUpload stores files for their owner to confirm, and removes the uploads that have expired.
func (s *Store) KeepUpload(ctx context.Context, owner string, state json.RawMessage, files []UploadFile) (id string, err error) {
	if err := s.SweepUploads(ctx); err != nil {
		return "", err
	}
	id, names := strings.ToLower(rand.Text()), make([]string, len(files))
	for i, file := range files {
		names[i] = file.Name
	}
	return id, s.write(ctx, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, `insert into uploads (id, owner, state, files) values ($1, $2, $3, $4)`, id, owner, state, names)
		for i := 0; i < len(files) && err == nil; i++ {
			err = keepChunks(ctx, tx, id, i, files[i])
		}
		return err
	})
}

func keepChunks(ctx context.Context, tx pgx.Tx, id string, n int, file UploadFile) error {
	content, err := file.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	for chunk := 0; ; chunk++ {
		data, err := io.ReadAll(io.LimitReader(content, uploadChunkBytes))
		if err != nil || len(data) == 0 {
			return err
		}
		if _, err := tx.Exec(ctx, `insert into upload_chunks values ($1, $2, $3, $4)`, id, n, chunk, compress(data)); err != nil {
			return err
		}
	}
}

// SweepUploads removes the uploads that have expired.
func (s *Store) SweepUploads(ctx context.Context) error {
	_, err := s.pool.Exec(ctx, `delete from uploads where at < now() - $1::interval`, UploadLifetime)
	return err
}

const noUpload = "this upload has expired, was discarded, or is someone else's; upload the file again"

// FindUpload returns one of a user's uploads.
func (s *Store) FindUpload(ctx context.Context, id, owner string) (u Upload, err error) {
	err = s.pool.QueryRow(ctx, `select id, at, state, imported from uploads where id = $1 and owner = $2 and at >= now() - $3::interval`,
		id, owner, UploadLifetime).Scan(&u.ID, &u.At, &u.State, &u.Imported)
	return u, orNotFound(err, noUpload)
}

// ErrUploadTaken means that an upload has been imported already, and its files are gone.
var ErrUploadTaken = errors.New("the upload has been imported")

// EachUploadFile streams an upload's files from one snapshot, so that none is cut short by its removal.
func (s *Store) EachUploadFile(ctx context.Context, id string, visit func(name string, content io.Reader) error) error {
	return s.read(ctx, func(tx pgx.Tx) error {
		var names []string
		var imported bool
		err := orNotFound(tx.QueryRow(ctx, `select files, imported from uploads where id = $1`, id).Scan(&names, &imported), noUpload)
		if imported {
			return ErrUploadTaken
		}
		for n := 0; n < len(names) && err == nil; n++ {
			rows, _ := tx.Query(ctx, `select content from upload_chunks where upload = $1 and file = $2 order by chunk`, id, n)
			err = visit(names[n], &chunkReader{rows: rows})
			rows.Close()
		}
		return err
	})
}

// chunkReader joins rows of compressed bytes.
type chunkReader struct {
	rows pgx.Rows
	left []byte
}

func (r *chunkReader) Read(p []byte) (n int, err error) {
	for len(r.left) == 0 {
		if !r.rows.Next() {
			if err := r.rows.Err(); err != nil {
				return 0, err
			}
			return 0, io.EOF
		}
		var packed []byte
		if err := r.rows.Scan(&packed); err != nil {
			return 0, err
		}
		if r.left, err = decompress(nil, packed); err != nil {
			return 0, err
		}
	}
	n = copy(p, r.left)
	r.left = r.left[n:]
	return n, nil
}

// FinishUpload drops an imported upload's files and keeps its outcome. Of two confirmations
// sent at once, the outcome kept is that of the one which stored something.
func (s *Store) FinishUpload(ctx context.Context, id string, state json.RawMessage, stored bool) error {
	_, err := s.pool.Exec(ctx, `with u as (update uploads set state = $2, imported = true where id = $1 and ($3 or not imported) returning id)
		delete from upload_chunks where upload in (table u)`, id, state, stored)
	return err
}

// DiscardUpload removes an upload.
func (s *Store) DiscardUpload(ctx context.Context, id string) error {
	_, err := s.pool.Exec(ctx, `delete from uploads where id = $1`, id)
	return err
}
