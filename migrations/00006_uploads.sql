-- Files uploaded on the pages, between their preview and their confirmation, which may reach another replica.

-- +goose Up
create table uploads (
  id       code primary key,
  owner    text not null,
  at       timestamptz not null default now(),
  state    json not null,
  files    text[] not null,
  imported boolean not null default false
);

create table upload_chunks (
  upload  code not null references uploads on delete cascade,
  file    int not null,
  chunk   int not null,
  content bytea not null,
  primary key (upload, file, chunk)
);
alter table upload_chunks alter content set storage external;
