-- Finding what has been set aside: calls that a service imported later may make billable, and mail that failed.

-- +goose Up
alter table imports add provisional bigint not null default 0; -- of not_billable, those that were stored
create index calls_provisional on calls (start) where reason = 'provisional';

create index on mails (updated_at) where status = 'failed';
