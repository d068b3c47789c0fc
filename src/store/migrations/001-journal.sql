-- Tells this journal's queue from another's on a shared Redis.
create table expeditor.journal (id uuid primary key default gen_random_uuid());
insert into expeditor.journal default values;

create table expeditor.repositories (
  id bigint primary key, -- GitHub's, which outlives a rename
  installation_id bigint not null,
  full_name text not null,
  default_branch text not null,
  clone_url text not null,
  html_url text not null,
  private boolean not null,
  seen_at timestamptz not null default now(),
  -- What the config on the default branch declared at scanned_commit. Empty without a config.
  scanned_commit text,
  release_branches jsonb not null default '[]'
);
create index on expeditor.repositories (lower(full_name));

-- Every branch that is or was a project, or that a pull request was merged into and so might be one.
create table expeditor.projects (
  key integer generated always as identity primary key,
  repository_id bigint not null references expeditor.repositories,
  branch text not null,
  active boolean not null default false,
  reason text, -- why it is not active, or what is wrong with its config
  found_commit text,
  found_at timestamptz,
  tip text, -- the commit that outline, version and reason were read from
  outline jsonb,
  version text,
  version_constraint text not null default '*',
  -- The alias that its config asks for. Of the active projects that ask for one, the earliest claim holds it.
  alias text,
  alias_claim bigint,
  unique (repository_id, branch)
);
create index on expeditor.projects (lower(alias), alias_claim);
create sequence expeditor.alias_claims;

create table expeditor.channels (
  project integer not null references expeditor.projects,
  name text not null,
  version text not null,
  primary key (project, name)
);

create table expeditor.leases (
  project integer primary key references expeditor.projects,
  token uuid not null,
  expires_at timestamptz not null
);

-- A project whose oldest work met a passing fault. The work keeps its place in line.
create table expeditor.backoffs (
  project integer primary key references expeditor.projects,
  since timestamptz not null default now(),
  attempts integer not null,
  retry_at timestamptz not null,
  reason text not null
);

create table expeditor.workloads (
  key text primary key,
  id text not null,
  body jsonb not null,
  received_at timestamptz not null default now()
);
create index on expeditor.workloads (id);

create table expeditor.inbox (
  position bigint generated always as identity primary key,
  project integer not null references expeditor.projects,
  workload text not null references expeditor.workloads,
  outcome text, -- null until it has been matched against the config
  unique (workload, project)
);
create index on expeditor.inbox (project, position) where outcome is null;

create table expeditor.runs (
  id integer generated always as identity primary key,
  project integer not null references expeditor.projects,
  workload text not null references expeditor.workloads,
  subscription text, -- null if the config could not be read, so nothing was matched yet
  state text not null check (state in ('queued', 'running', 'waiting', 'succeeded', 'failed', 'cancelled')),
  steps jsonb not null,
  base text, -- the tip that the latest attempt started from
  committed boolean not null default false, -- the commit was pushed, or there was nothing to commit
  commit_id text,
  version text,
  tag text,
  created_at timestamptz not null default now(),
  finished_at timestamptz,
  unique (workload, project, subscription)
);
create index on expeditor.runs (project, id);
create index on expeditor.runs (project, id) where state in ('queued', 'running');
create index on expeditor.runs (state, id);

create table expeditor.logs (
  run integer not null references expeditor.runs,
  position bigint generated always as identity,
  text text not null,
  primary key (run, position)
);

-- Slack messages that are still to be sent.
create table expeditor.reports (
  id integer generated always as identity primary key,
  run integer not null references expeditor.runs,
  channel text not null,
  text text not null,
  attempts integer not null default 0,
  due_at timestamptz not null default now()
);
