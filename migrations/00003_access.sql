-- Who gets in. No secret is stored: only a password's argon2id hash, and the SHA-256 of a token or session.

-- +goose Up
create domain access_role as text check (value in ('viewer', 'finance', 'admin'));

create table api_tokens (
  id           bigint generated always as identity primary key,
  name         text not null,
  role         access_role not null,
  digest       bytea not null unique,
  created_at   timestamptz not null default now(),
  created_by   text not null,
  last_used_at timestamptz,
  revoked_at   timestamptz
);

create table users (
  id              bigint generated always as identity primary key,
  name            text not null,
  email           text not null, -- for OpenID Connect; empty for none
  role            access_role not null,
  password_hash   text not null, -- empty for none
  created_at      timestamptz not null default now(),
  last_sign_in_at timestamptz,
  revoked_at      timestamptz
);
create unique index on users (lower(name)) where revoked_at is null;
create unique index on users (lower(email)) where revoked_at is null and email <> '';

create table sessions (
  digest     bytea primary key,
  user_id    bigint not null references users,
  csrf       text not null,
  seen_at    timestamptz not null default now(),
  expires_at timestamptz not null
);
create index on sessions (user_id);

-- Keyed by a digest, as people type passwords into the field for a name.
create table sign_in_attempts (
  key      bytea primary key,
  attempts int not null,
  until    timestamptz not null
);
create index on sign_in_attempts (until);

-- The answer to each request that came with an Idempotency-Key.
create table idempotency_keys (
  key         bytea primary key, -- a digest of the caller and the key
  fingerprint bytea not null,    -- a digest of the request
  answer      json,           -- null until the request has succeeded
  at          timestamptz not null default now()
);
create index on idempotency_keys (at);
