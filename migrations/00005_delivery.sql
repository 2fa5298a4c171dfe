-- Mail and webhooks. The daemon turns rows of events into rows here, each with a River job.

-- +goose Up
-- One row while mail is on. Every replica goes by it, and only invoices issued since are mailed unasked.
create table mail_switch (
  single boolean primary key default true check (single),
  since  timestamptz not null default now()
);

-- Its key is what makes an invoice go once.
create table mails (
  invoice    code primary key,
  request    int not null default 1, -- counts each time it is asked for; the jobs of earlier ones do nothing
  status     text not null default 'queued' check (status in ('queued', 'sent', 'failed', 'cancelled')),
  address    text not null,
  attempts   int not null default 0,
  answer     text not null default '',
  updated_at timestamptz not null default now(),
  sent_at    timestamptz -- when a server last took it
);

create table webhooks (
  id       bigint generated always as identity primary key,
  url      text not null unique,
  secret   text not null, -- signing needs it, so it cannot be hashed
  added_at timestamptz not null default now(),
  added_by text not null
);

create table webhook_messages (
  id         bigint generated always as identity primary key,
  webhook    bigint not null references webhooks on delete cascade,
  message_id text not null default 'msg_' || replace(gen_random_uuid()::text, '-', ''),
  event      text not null,
  subject    text not null,
  body       text not null,
  status     text not null default 'queued' check (status in ('queued', 'sent', 'failed')),
  attempts   int not null default 0,
  answer     text not null default '',
  updated_at timestamptz not null default now()
);
create index on webhook_messages (webhook, id);
