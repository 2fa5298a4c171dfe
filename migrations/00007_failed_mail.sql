-- The overview lists recent mail that failed.

-- +goose Up
create index on mails (updated_at) where status = 'failed';
