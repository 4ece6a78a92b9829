-- The truth about usage: one row per call and feature, under an id that a retry repeats.
create table tollgate.usage_events (
  id text not null,
  feature text not null,
  seq bigint generated always as identity,
  kind text not null check (kind in ('consume', 'refund', 'set')),
  holder text not null,
  principal text,
  action text,
  amount bigint not null,
  period text not null,
  at timestamptz not null,
  -- The version of the totals that first included this row.
  version bigint not null,
  primary key (id, feature)
);
create index on tollgate.usage_events (holder, at, seq);
create index on tollgate.usage_events (principal) where principal is not null;
create index on tollgate.usage_events (at, seq);

-- The sums of the events. They outlive the events, which may be pruned.
create table tollgate.usage_totals (
  -- A digest of holder, feature and member.
  series text not null,
  period text not null,
  holder text not null,
  feature text not null,
  member text,
  -- The part of Redis that holds the copy.
  shard smallint not null,
  -- Below 0 while a refund has overtaken the usage that it gives back.
  used bigint not null default 0,
  -- Rises with every change. It is the database's clock in microseconds, so it also finds recent changes.
  version bigint not null default 0,
  -- The last change did not come through Redis.
  bypassed_redis boolean not null default false,
  first_used_at timestamptz,
  -- 1 once the holder was told that it is near its limit, 2 once it was told that it has reached it.
  alerted smallint not null default 0,
  primary key (series, period)
) with (fillfactor = 80);
create index on tollgate.usage_totals (version);
create index on tollgate.usage_totals (holder);
create index on tollgate.usage_totals (member) where member is not null;

-- The outbox. A row is written in the transaction that gives rise to it.
create table tollgate.notifications (
  id text primary key,
  seq bigint generated always as identity unique,
  type text not null,
  holder text not null,
  data jsonb not null,
  at timestamptz not null,
  status text not null default 'pending' check (status in ('pending', 'delivered', 'failed')),
  attempts integer not null default 0,
  next_attempt_at timestamptz not null,
  last_error text
);
create index on tollgate.notifications (next_attempt_at) where status = 'pending';
create index on tollgate.notifications (holder);
create index on tollgate.notifications (at);
