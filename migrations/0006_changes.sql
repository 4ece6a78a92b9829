-- The kill switch is thrown without the lock on this row. This names the version of it that a revision has told of.
alter table tollgate.revision add column switch_writer text not null default '';

-- Where holders is "all" only because a tenant has many children: the other holders, and those tenants as "parents".
alter table tollgate.changes add column narrowed jsonb;

-- Which policies have run when, so that one which ran beside another does not decide what a finished period allowed.
create table tollgate.policy_runs (
  id bigint generated always as identity primary key,
  -- A digest of what the policy says about balances.
  policy text not null,
  -- Since when some process has had the policy, without a break.
  since timestamptz not null,
  -- Since when it has made this catalog, together with the plans saved at runtime.
  at timestamptz not null,
  seen_at timestamptz not null,
  catalog jsonb not null
);
create index on tollgate.policy_runs (policy, id);
