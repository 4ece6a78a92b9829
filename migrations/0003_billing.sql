alter table tollgate.subscriptions
  add column checkout_session text,
  add column stripe_subscription text,
  add column payment_under_way boolean,
  -- Set when Stripe gave up on a payment before the grace period was over.
  add column grace_ended_at timestamptz;

create table tollgate.stripe_customers (
  holder text primary key,
  -- Unset until Stripe has made it.
  customer text unique,
  -- When to compare it with Stripe next.
  check_at timestamptz not null,
  -- Whoever talks to Stripe about the holder has this lease. A lock would keep a transaction open for that long.
  lease text,
  leased_until timestamptz
);
create index on tollgate.stripe_customers (check_at);

-- The webhook events that have been handled.
create table tollgate.stripe_events (
  id text primary key,
  type text not null,
  at timestamptz not null
);
create index on tollgate.stripe_events (at);
