-- One row. Every admin change locks it, so changes commit in the order of their revisions.
create table tollgate.revision (
  single boolean primary key default true check (single),
  revision bigint not null
);
insert into tollgate.revision (revision) values (0);

-- What each recent revision changed, for sidecars that missed its announcement.
create table tollgate.changes (
  revision bigint primary key,
  -- A list of holders, or "all".
  holders jsonb not null,
  settings boolean not null
);

create table tollgate.plans (
  -- A tenant's id, or empty for a global plan.
  owner text not null,
  id text not null,
  name text,
  description text,
  limits jsonb not null,
  price jsonb,
  trial_days integer,
  active boolean,
  "order" integer,
  is_default boolean not null,
  standalone boolean not null,
  primary key (owner, id)
);
create unique index one_default_plan on tollgate.plans (owner) where is_default;

create table tollgate.tenants (
  id text primary key,
  name text,
  parent text references tollgate.tenants check (parent <> id),
  time_zone text,
  plan text,
  created_at timestamptz not null,
  foreign key (parent, plan) references tollgate.plans (owner, id)
);
create index on tollgate.tenants (parent, id);

create table tollgate.overrides (
  holder text not null,
  feature text not null,
  "limit" jsonb not null,
  reason text,
  primary key (holder, feature)
);

create table tollgate.grants (
  id text primary key,
  holder text not null,
  plan text,
  feature text,
  "limit" jsonb,
  starts_at timestamptz not null,
  ends_at timestamptz check (ends_at > starts_at),
  reason text,
  revoked_at timestamptz,
  check ((plan is null) <> (feature is null) and (feature is null) = ("limit" is null))
);
create index on tollgate.grants (holder);

create table tollgate.member_budgets (
  tenant text not null,
  feature text not null,
  -- Empty for each member.
  principal text not null,
  "limit" jsonb not null,
  primary key (tenant, feature, principal)
);
create index on tollgate.member_budgets (principal);

create table tollgate.rollouts (
  -- Empty for all holders, or all features.
  holder text not null,
  feature text not null,
  mode text not null check (mode in ('off', 'log', 'display', 'enforce')),
  primary key (holder, feature)
);

create table tollgate.switches (
  name text primary key,
  enabled boolean not null
);

create table tollgate.subscriptions (
  id text primary key,
  holder text not null,
  plan text not null,
  status text not null check (status in ('pending', 'scheduled', 'trialing', 'active', 'past_due', 'expired')),
  "interval" text not null check ("interval" in ('monthly', 'yearly')),
  recurring boolean not null,
  created_at timestamptz not null,
  effective_from timestamptz,
  current_period_end timestamptz,
  trial_ends_at timestamptz,
  past_due_since timestamptz,
  ended_at timestamptz,
  stopped_predecessor boolean not null,
  -- Deferred, so that a swap may write its two rows in either order.
  constraint one_running_subscription exclude (holder with =)
    where (status in ('trialing', 'active', 'past_due')) deferrable initially deferred,
  constraint one_waiting_subscription exclude (holder with =)
    where (status in ('pending', 'scheduled')) deferrable initially deferred
);
create index on tollgate.subscriptions (holder);
create index on tollgate.subscriptions (status, current_period_end) where status <> 'expired';

create table tollgate.tenant_requests (
  id text primary key,
  name text not null,
  requested_by text not null,
  status text not null check (status in ('pending', 'approved', 'rejected')),
  tenant text,
  reason text,
  created_at timestamptz not null,
  decided_at timestamptz
);

create table tollgate.tokens (
  id text primary key,
  name text,
  scope text not null check (scope in ('read_only', 'app', 'tenant')),
  tenant text check ((scope = 'tenant') = (tenant is not null)),
  hash text not null unique,
  created_at timestamptz not null,
  expires_at timestamptz
);

create table tollgate.audit_events (
  id bigint generated always as identity primary key,
  at timestamptz not null,
  actor text not null,
  method text not null,
  record text not null,
  holder text,
  before jsonb,
  after jsonb
);
create index on tollgate.audit_events (holder, id);

-- A finished period of a balance keeps the allowance that it had, so what allowances came from is kept too.
create table tollgate.holder_history (
  holder text not null,
  revision bigint not null,
  at timestamptz not null,
  facts jsonb not null,
  primary key (holder, revision)
);

create table tollgate.catalog_history (
  id bigint generated always as identity primary key,
  at timestamptz not null,
  catalog jsonb not null
);
