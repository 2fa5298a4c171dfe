-- What keeps listing, search and the overview quick. All of it follows from other tables.

-- +goose Up

-- Text as search compares it: no case and no accents. lower() alone knows only ASCII in the C locale.
-- +goose StatementBegin
create function folded(words text) returns text language sql immutable parallel safe as $$
  select case when octet_length(words) = length(words) then lower(words collate "C")
    else translate(lower(regexp_replace(normalize(words, nfkd), '[\u0300-\u036f]', '', 'g') collate "C"),
      '’ØøŁłĐđıÆŒÐÞΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣςΤΥΦΧΨΩАБВГДЕЖЗИКЛМНОПРСТУФХЦЧШЩЪЫЬЭЮЯЄІЂЈЉЊЋЏҐ',
      '''oollddiæœðþαβγδεζηθικλμνξοπρσστυφχψωабвгдежзиклмнопрстуфхцчшщъыьэюяєіђјљњћџґ') end
$$;
-- +goose StatementEnd

alter table accounts add search text collate "C" generated always as (folded(id::text || ' ' || name)) stored;
create index on services (reverse(number)) where number <> '';

-- An ordinary run adds nothing to any of these.
create index on invoices (status, cycle, ref) where status <> 'issued';
create index on invoices (cycle, ref) where status = 'draft' and cardinality(flags) > 0;
create index on account_cycles (account) where restated is not null;
create index on run_batches (run_id, n) where report->>'held' <> '[]';

-- Running totals; a key's total is the sum of its rows. Each statement folds the rows that nobody
-- else holds into its own, so the tables stay small and no writer ever waits for another.
create table cycle_totals (
  id          bigint generated always as identity primary key,
  cycle       code not null,
  status      text not null,
  invoices    bigint not null,
  flagged     bigint not null,
  calls       bigint not null,
  new_charges bigint not null,
  amount_due  bigint not null
);

create table month_totals (
  id         bigint generated always as identity primary key,
  month      code not null,
  event      text not null,
  receivable bigint not null -- debits less credits
);

create table unrendered (
  id    bigint primary key,
  cycle code not null
);

-- +goose StatementBegin
create function total_invoices() returns trigger language plpgsql as $$
declare
  sign int := tg_argv[0];
begin
  with folded as (
    delete from cycle_totals where id = any(array(
      select id from cycle_totals where cycle = any(array(select distinct cycle::text from changed)) for update skip locked))
    returning cycle, status, invoices, flagged, calls, new_charges, amount_due)
  insert into cycle_totals (cycle, status, invoices, flagged, calls, new_charges, amount_due)
  select cycle, status, sum(invoices), sum(flagged), sum(calls), sum(new_charges), sum(amount_due)
  from (table folded union all
    select cycle, status, sign, case when cardinality(flags) > 0 then sign else 0 end, sign * calls, sign * new_charges, sign * amount_due from changed) t
  group by cycle, status;
  return null;
end $$;

create function total_journal() returns trigger language plpgsql as $$
begin
  with added as (
    select to_char(date, 'YYYY-MM') as month, event, sum(case when debit = '1200' then amount else -amount end) as receivable
    from changed where '1200' in (debit, credit) group by date, event),
  folded as (
    delete from month_totals where id = any(array(
      select id from month_totals where month = any(array(select month from added)) for update skip locked))
    returning month::text, event, receivable)
  insert into month_totals (month, event, receivable)
  select month, event, sum(receivable) from (table folded union all table added) t group by month, event;
  return null;
end $$;

create function await_pdfs() returns trigger language plpgsql as $$
begin
  insert into unrendered select id, cycle from changed;
  return null;
end $$;

-- The table is empty between runs, so its statistics always favour a scan.
create function stop_awaiting_pdfs() returns trigger language plpgsql set enable_seqscan = off as $$
begin
  delete from unrendered where id = any(array(select id from changed));
  return null;
end $$;
-- +goose StatementEnd

create trigger total_added after insert on invoices referencing new table as changed execute function total_invoices(1);
create trigger total_dropped after delete on invoices referencing old table as changed execute function total_invoices('-1');
create trigger total_was after update on invoices referencing old table as changed execute function total_invoices('-1');
create trigger total_now after update on invoices referencing new table as changed execute function total_invoices(1);
create trigger total_added after insert on journal referencing new table as changed execute function total_journal();
create trigger await_pdfs after insert on invoices referencing new table as changed execute function await_pdfs();
create trigger stop_awaiting after delete on invoices referencing old table as changed execute function stop_awaiting_pdfs();
create trigger stop_awaiting after insert on invoice_pdfs referencing new table as changed execute function stop_awaiting_pdfs();

insert into cycle_totals (cycle, status, invoices, flagged, calls, new_charges, amount_due)
select cycle, status, count(*), count(*) filter (where cardinality(flags) > 0), sum(calls), sum(new_charges), sum(amount_due) from invoices group by 1, 2;
insert into month_totals (month, event, receivable)
select to_char(date, 'YYYY-MM'), event, sum(case when debit = '1200' then amount else -amount end) from journal where '1200' in (debit, credit) group by 1, 2;
insert into unrendered select id, cycle from invoices i where not exists (select from invoice_pdfs where id = i.id);

-- One row: the last aging of all accounts, whether a newer is wanted, and when a process last set about renewing it.
create table last_aging (
  aging      json,
  at         timestamptz not null,
  claimed_at timestamptz not null,
  wanted     boolean not null default false
);
insert into last_aging values (null, '-infinity', '-infinity');

-- Whether an entry in the audit log is of something that can change an invoice.
create function changes_facts(action text, subject text) returns boolean language sql immutable parallel safe
  return action like any(array['import %', 'undo %', 'tariff %']) or action = 'retry held calls' and subject <> '0 released';
create index on audit_log (id) where changes_facts(action, subject);

-- A count, as a time or an id would miss an import that began before the run and committed after it.
create function changes_so_far() returns bigint language sql stable
  return (select count(*) from audit_log where changes_facts(action, subject));
alter table runs add changes_seen bigint not null default changes_so_far();
create index on invoices (cycle, run_id) where status = 'draft';
