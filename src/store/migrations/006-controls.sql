-- Who promoted, retried, skipped or cancelled what.
create table expeditor.audit (
  id integer generated always as identity primary key,
  at timestamptz not null default now(),
  action text not null,
  actor jsonb not null,
  project integer not null references expeditor.projects,
  run integer references expeditor.runs, -- null for a promotion, which has no run yet
  workload text not null references expeditor.workloads,
  detail text not null
);
create index on expeditor.audit (project, id);
create index on expeditor.audit (workload);

-- The signed requests that are still fresh enough to be played again.
create table expeditor.slack_requests (
  signature text primary key,
  received_at timestamptz not null default now()
);

-- How often a run has stopped for a person. A button or a check is good only for the stop that it was made for.
alter table expeditor.runs add column stops integer not null default 0;
alter table expeditor.reports add column stop integer;

alter table expeditor.backoffs add column run integer references expeditor.runs; -- the run that met the fault, if any
