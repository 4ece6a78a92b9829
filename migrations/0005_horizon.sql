-- One row, which says how far the versions of totals can be relied on, however long a transaction takes.
create table tollgate.horizon (
  single boolean primary key default true check (single),
  -- A transaction that reads this gives its totals a higher version.
  floor bigint not null,
  -- Every change with a version up to this has been committed.
  horizon bigint not null
);
insert into tollgate.horizon (floor, horizon)
  select start, start from (select greatest(0, max(version) - 60000000) from tollgate.usage_totals) as recent (start);

-- Holders that have been deleted, and whose usage is still being taken out of the ledger.
create table tollgate.deletions (
  holder text primary key,
  -- The top of the tree that it was in.
  root text not null,
  -- The version that set its totals to 0, once that is done. Its lines up to this one lose their name.
  version bigint
);

-- The last version that took something off without Redis. A refund that Redis worked out before it may give back too much.
alter table tollgate.usage_totals add column lowered bigint not null default 0;
