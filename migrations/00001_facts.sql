-- What comes in from files. Money is bigint cents, and a cycle is the text YYYY-MM.
-- Columns are in the order of the Go types that internal/store reads them into.

-- +goose Up
create domain code as text collate "C";

-- +goose StatementBegin
create function refuse_change() returns trigger language plpgsql as $$
begin
  raise exception 'rows of % cannot be changed or removed', tg_table_name using errcode = 'integrity_constraint_violation';
end $$;
-- +goose StatementEnd

create table audit_log (
  id      bigint generated always as identity primary key,
  at      timestamptz not null default now(),
  actor   text not null,
  action  text not null,
  subject text not null,
  detail  text not null
);
create trigger append_only before update or delete or truncate on audit_log execute function refuse_change();

create table tariffs (
  code     code not null,
  version  int not null,
  digest   text not null,
  source   json not null,
  added_at timestamptz not null default now(),
  added_by text not null,
  primary key (code, version)
);
create trigger append_only before update or delete or truncate on tariffs execute function refuse_change();

create table imports (
  id           int generated always as identity primary key,
  kind         text not null,
  file         text not null,
  source       text not null,
  at           timestamptz not null default now(),
  actor        text not null,
  read         bigint not null default 0,
  imported     bigint not null default 0,
  updated      bigint not null default 0,
  duplicate    bigint not null default 0,
  not_billable bigint not null default 0,
  held         bigint not null default 0,
  purged       bigint not null default 0,
  last_call    timestamptz,
  changes      bytea, -- the records before and after, to undo it
  undone_at    timestamptz
);
create index on imports (kind);

create table accounts (
  id            code primary key,
  name          text not null,
  tariff        code not null,
  class         text not null,
  time_zone     text not null,
  street        text not null,
  city          text not null,
  state         text not null,
  zip           text not null,
  email         text not null,
  cycle_day     int not null check (cycle_day between 1 and 31),
  bill_to       code not null,
  standing      text not null,
  previous_bill bigint,
  tax_exempt    boolean not null,
  exempt_from   text[],
  billed_from   code
);
create index on accounts (bill_to) where bill_to <> '';

create table services (
  id       code primary key,
  account  code not null references accounts,
  product  text not null,
  starts   date not null,
  ends     date check (ends >= starts),
  ended_by text not null,
  number   code not null,
  quantity int not null check (quantity > 0),
  miles    int not null check (miles >= 0),
  price    bigint check (price >= 0)
);
create index on services (account);
create index on services (number) where number <> '';

create table plan_moves (
  service      code not null references services,
  date         date not null,
  account      code not null references accounts,
  from_product text not null,
  to_product   text not null,
  primary key (service, date)
);
create index on plan_moves (account);

create table payments (
  id         code primary key,
  account    code not null references accounts,
  payer      code not null references accounts,
  date       date not null,
  amount     bigint not null check (amount > 0),
  method     text not null,
  returned   date check (returned >= date),
  bank_error boolean not null
);
create index on payments (payer);

create table refunds (
  id      code primary key,
  account code not null references accounts,
  payer   code not null references accounts,
  date    date not null,
  amount  bigint not null check (amount > 0),
  method  text not null
);
create index on refunds (payer);

create table openings (
  account code primary key references accounts,
  payer   code not null references accounts,
  date    date not null,
  amount  bigint not null
);
create index on openings (payer);

create table deposits (
  id       code primary key,
  account  code not null references accounts,
  date     date not null,
  amount   bigint not null check (amount > 0),
  rate     numeric,
  released date
);
create index on deposits (account);

create table disputes (
  id       code primary key,
  account  code not null references accounts,
  payer    code not null references accounts,
  date     date not null,
  amount   bigint not null check (amount > 0),
  closed   date,
  credited bigint not null check (credited between 0 and amount),
  invoice  text not null
);
create index on disputes (payer);

create table outages (
  id        code primary key,
  service   code not null references services,
  account   code not null references accounts,
  starts    timestamptz not null,
  ends      timestamptz not null check (ends >= starts),
  requested boolean not null
);
create index on outages (account);

create table adjustments (
  id          code primary key,
  account     code not null references accounts,
  date        date not null,
  amount      bigint not null,
  fee         text not null,
  description text not null,
  waives      text not null
);
create index on adjustments (account);

create table taxes (
  name             text not null,
  state            text not null,
  city             text not null,
  zip              text not null,
  starts           date,
  ends             date,
  per              text not null,
  rate             numeric not null,
  applies_to       text[],
  includes         text[],
  interstate_share numeric not null,
  sales_tax        boolean not null
);
create unique index on taxes (name, state, upper(city), zip, coalesce(starts, '-infinity'));

create table enrollments (
  account     code not null references accounts,
  offer       code not null,
  service     code not null,
  date        date not null,
  counts_from code,
  primary key (account, offer, service)
);

create table confirmations (
  account code not null references accounts,
  offer   code not null,
  date    date not null,
  primary key (account, offer, date)
);

create table card_loads (
  id        code primary key,
  service   code not null references services,
  account   code not null references accounts,
  date      date not null,
  amount    bigint not null check (amount > 0),
  expires   date,
  forfeited date
);
create index on card_loads (account);

create table earlier_invoices (
  account  code not null references accounts,
  cycle    code not null,
  date     date,
  eligible bigint not null,
  late     boolean not null,
  primary key (account, cycle)
);

create table exchanges (
  code        code primary key,
  state       text not null,
  rate_center text not null,
  lata        int not null,
  carrier     text not null,
  mobile      boolean not null,
  v           int not null,
  h           int not null
);

-- Every call that might be billed. A billed call is never updated: account_cycles marks
-- how far each account has been billed, by time and by arrival. Null means "not given".
-- There are no foreign keys, which would more than double the time of an import.
create table calls (
  start        timestamptz,      -- null if the row could not be read
  wall_clock   timestamptz,      -- the start as written, held as UTC, if it came with no zone
  import_id    int not null,
  arrival      int not null,     -- when it became billable; see last_arrival
  line         int not null,
  seconds      int not null,
  source       text collate "C" not null,
  id           text collate "C" not null,
  account      text collate "C",
  service      text collate "C",
  matched_by   text,             -- null if the file named the service
  from_number  text,
  to_number    text,
  account_code text,
  kind         text,
  flags        int,
  from_lata    int,
  to_lata      int,
  from_carrier text,
  to_carrier   text,
  floating     boolean,          -- start is a wall-clock reading, until the call finds an account
  b_leg        text collate "C",
  state        text,             -- null if billable; else held, written-off or not-billable
  reason       text,
  detail       text,
  replaced_by  int,              -- the import that brought a better row for it
  primary key (id, source)
);
create index calls_billable on calls (account, start) where state is null;
create index calls_set_aside on calls (state, reason) where state is not null;
create index calls_b_leg on calls (b_leg) where b_leg is not null;

-- One row. A transaction that makes calls billable takes the next number and holds the
-- row until it commits, so a reader that sees n also sees every call with arrival <= n.
create table last_arrival (arrival int not null);
insert into last_arrival values (0);

-- Where to look for late calls, without reading an account's history.
create table arrivals (
  account  text collate "C" not null,
  arrival  int not null,
  earliest timestamptz not null,
  primary key (account, arrival)
);
