-- Work for a repository that stands in no project's line. A row outlives its work: it is how a repeated request is
-- recognised, and how a check that someone asks to rerun is found by its commit.
create table expeditor.chores (
  repository_id bigint not null references expeditor.repositories,
  key text not null,
  body jsonb not null,
  request integer not null default 1, -- counts requests, so one that arrives during the work is not lost
  requested_at timestamptz not null default now(),
  due_at timestamptz default now(), -- null once it is done or given up
  attempts integer not null default 0, -- since the latest request or success
  holder uuid,
  held_until timestamptz,
  checked_commit text,
  primary key (repository_id, key)
);
create index on expeditor.chores (due_at) where due_at is not null;
