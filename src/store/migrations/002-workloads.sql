-- What routes, schedules and staging_areas were last made from, so that they are only rewritten when it changes.
alter table expeditor.projects add column wiring jsonb;

-- Each project's patterns, to find who else is concerned by a workload. A prefix is the pattern's literal beginning,
-- cut at a colon, so that a workload need only be compared with the few patterns that share one of its own.
create table expeditor.routes (
  project integer not null references expeditor.projects,
  prefix text not null,
  pattern text not null
);
create index on expeditor.routes using hash (prefix);
create index on expeditor.routes (project);

create table expeditor.schedules (
  project integer not null references expeditor.projects,
  name text not null,
  cronline text not null,
  next_at timestamptz,
  primary key (project, name)
);
create index on expeditor.schedules (next_at);

create table expeditor.staging_areas (
  project integer not null references expeditor.projects,
  name text not null,
  timeout_ms double precision not null,
  locked_until timestamptz, -- null while it is open
  primary key (project, name)
);
create index on expeditor.staging_areas (locked_until);

alter table expeditor.inbox add column staged_in text; -- the area, until it lets the workload out
create index on expeditor.inbox (project, staged_in) where staged_in is not null;

alter table expeditor.runs
  add column due_at timestamptz, -- when its delay ends
  add column awaits_config boolean not null default false; -- it failed on the config, and resumes once that is mended
create index on expeditor.runs (due_at) where due_at is not null;
create index on expeditor.runs (project) where awaits_config;
