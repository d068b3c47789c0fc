alter table expeditor.projects
  add column caught_up text, -- every merge up to this commit is known
  add column begins_anew boolean not null default false; -- it was stopped, so what was merged meanwhile is not released

alter table expeditor.repositories
  add column scanned_at timestamptz,
  add column former_default_branch text;

create index on expeditor.workloads ((body->'metadata'->>'merge_commit'));

alter table expeditor.runs add column proposed integer; -- the pull request that its changes went into
create index on expeditor.runs (project, proposed) where proposed is not null;

create index on expeditor.projects using gin ((wiring->'bases'));
