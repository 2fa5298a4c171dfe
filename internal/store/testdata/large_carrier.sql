-- 100,000 accounts with a year of invoices and payments, and the next cycle in draft with no PDFs yet.
insert into accounts (id, name, tariff, class, time_zone, street, city, state, zip, email, cycle_day, bill_to, standing, tax_exempt)
select 'A' || lpad(n::text, 6, '0'),
  (array['Ada', 'Ben', 'Carmen', 'Dev', 'Élise', 'Farid', 'Grace', 'Hugo', 'Iris', 'José', 'Kim'])[1 + n % 11] || ' ' ||
    case when n % 100 = 7 then 'Smith' when n = 99990 then 'Zimmermann' else initcap(translate(left(md5(n::text), 8), '0123456789', 'ghiklmnopr')) end,
  'rrv', 'residential', '', n || ' Main Street', 'Boise', 'ID', '83702', 'customer' || n || '@example.com', 1,
  case when n > 100000 then 'A' || lpad((n - 100000)::text, 6, '0') else '' end, '', false
from generate_series(1, 102000) n;

insert into services
select 'S' || n, 'A' || lpad((1 + n % 102000)::text, 6, '0'), 'mts', '2024-01-01', null, 'customer', (2082000000 + n * 7)::text, 1, 0, null
from generate_series(0, 149999) n;

insert into series values ('RRV', 1200000);

insert into runs (request, cycle, status, batches_left)
select json_build_object('cycle', cycle, 'account', '', 'draft', m = 12, 'rerun', false), cycle, 'done', 0
from generate_series(0, 12) m, to_char(date '2025-01-01' + m * interval '1 month', 'YYYY-MM') cycle;

insert into run_batches
select id, n, array(select 'A' || lpad((n * 250 + i)::text, 6, '0') from generate_series(1, 250) i),
  json_build_object('held', case when n % 100 = 0 then json_build_array(json_build_object('account', 'A' || lpad((n * 250 + 1)::text, 6, '0'), 'reason', 'it would skip a cycle')) end),
  'worker', true
from runs, generate_series(0, 399) n;

do $$
declare
  month date;
begin
  for m in 0..12 loop
    month := date '2025-01-01' + m * interval '1 month';
    truncate unrendered;
    insert into invoices (number, account, name, cycle, status, date, due, previous_balance, payments, new_charges, amount_due,
      calls, tariff, tariff_version, replaces, flags, run_id)
    select case when m < 12 then 'RRV-' || to_char(m * 100000 + n, 'FM9000000') end, id, name, to_char(month, 'YYYY-MM'),
      case when m < 12 then 'issued' else 'draft' end, month + interval '1 month', month + interval '1 month 20 days', 0, 0, 3000 + n % 900, 3000 + n % 900,
      40, 'rrv', 1, '', case when m = 12 and n % 100 = 0 then array['large swing'] end, m + 1
    from accounts, cast(substr(id, 2) as int) n where bill_to = '' order by id;

    insert into journal (date, event, ref, account, debit, credit, amount)
    select date, 'invoice', number, account, '1200', code, coalesce(part, new_charges - 496)
    from invoices, (values ('4000', null), ('4100', 296), ('2200', 200)) line (code, part)
    where cycle = to_char(month, 'YYYY-MM') and status = 'issued' order by id;

    -- One bill in twenty is never paid.
    insert into journal (date, event, ref, account, debit, credit, amount)
    select date + (id % 25)::int, 'payment', 'P' || id, account, '1000', '1200', new_charges
    from invoices where cycle = to_char(month, 'YYYY-MM') and status = 'issued' and id % 20 <> m order by 1;
  end loop;
end $$;

insert into calls (import_id, arrival, line, seconds, source, id, state, reason)
select 1, 0, n, 60, '', n::text, 'held', 'no-service' from generate_series(1, 5000) n;

insert into audit_log (actor, action, subject, detail)
select 'clerk' || n % 9, 'download', 'RRV-' || lpad(n::text, 6, '0'), 'PDF' from generate_series(1, 50000) n;
