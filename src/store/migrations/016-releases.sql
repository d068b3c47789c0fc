-- One version of one component. It outlives its run, which retention prunes.
create table expeditor.releases (
  id integer generated always as identity primary key,
  project integer not null references expeditor.projects,
  component text not null, -- its name at the time
  path text not null,
  previous text,
  version text not null,
  tag text,
  commit_id text not null,
  run integer not null,
  created_at timestamptz not null default now(),
  unique (project, path, version)
);
create index on expeditor.releases (project, id);

-- What a release holds. A change that belongs to several components has a row for each of their releases.
create table expeditor.changes (
  id integer generated always as identity primary key,
  project integer not null references expeditor.projects,
  release integer references expeditor.releases on delete cascade, -- null for a merge that no version holds yet
  title text not null,
  number integer, -- of its pull request, if it came by one
  commit_id text not null
);
create index on expeditor.changes (release, id);
create index on expeditor.changes (number, project);
create unique index on expeditor.changes (project, number) where release is null;

-- The rest fills both tables from the stored runs.

-- A retried run commits later than its id suggests, so runs are ordered by when their commit step ended.
create temporary table decided as
select id, project, workload, version, tag, commit_id, committed, steps,
  case
    when committed then coalesce(
      (jsonb_path_query_first(steps, '$[*] ? (@.phase == "commit").finishedAt') #>> '{}')::timestamptz,
      finished_at, created_at)
    when state = 'cancelled' then coalesce(finished_at, created_at)
    else 'infinity'
  end as at
from expeditor.runs;
create index on decided (project, workload);

insert into expeditor.releases (project, component, path, previous, version, tag, commit_id, run, created_at)
select d.project, split_part(r.full_name, '/', 2), '.',
  coalesce(
    substring(jsonb_path_query_first(d.steps, '$[*] ? (@.action == "built_in:bump_version").reason') #>> '{}'
      from '^(\S+) → '),
    lag(d.version) over (partition by d.project order by d.at, d.id)),
  d.version, d.tag, d.commit_id, d.id, d.at
from (
    select distinct on (project, version) * from decided
    where committed and version is not null and commit_id is not null order by project, version, at desc, id desc) d
  join expeditor.projects p on p.key = d.project
  join expeditor.repositories r on r.id = p.repository_id
order by d.at, d.id;

-- Each workload that carries a merge through a project: the merge's own, and the one that left a staging area with it.
create temporary table carriers as
select i.project, i.workload, merged.commit_id,
  case when i.outcome is null or i.staged_in is not null then 'infinity' else coalesce(
    (select max(at) from decided where project = i.project and workload = i.workload),
    -- It started no run, so all that is known is that it was taken in before the next workload that did.
    (select r.created_at from expeditor.inbox later
       join expeditor.runs r on r.workload = later.workload and r.project = later.project
     where later.project = i.project and later.position > i.position order by later.position limit 1),
    'infinity')
  end as dealt_with_at
from expeditor.inbox i join expeditor.workloads w on w.key = i.workload,
  lateral (
    select w.body->'metadata'->>'merge_commit'
    union select jsonb_path_query(w.body, '$.pullRequests[*].merge.commit') #>> '{}') merged (commit_id)
where w.body->>'event' in ('pull_request_merged', 'staged_workload_released');
create index on carriers (project, commit_id);

-- A merge is in the release that its own run made, or else in the first one after it was dealt with.
create index releases_by_run on expeditor.releases (run);
create index releases_by_time on expeditor.releases (project, created_at, id);
analyze decided, carriers, expeditor.releases;
insert into expeditor.changes (project, release, title, number, commit_id)
select i.project,
  coalesce(
    (select min(r.id) from carriers c join decided d using (project, workload) join expeditor.releases r on r.run = d.id
     where c.project = i.project and c.commit_id = m.merge_commit),
    (select id from expeditor.releases
     where project = i.project
       and created_at >= (select max(dealt_with_at) from carriers where project = i.project and commit_id = m.merge_commit)
     order by created_at, id limit 1)),
  m.title, m.number::integer, m.merge_commit
from expeditor.inbox i
  join expeditor.workloads w on w.key = i.workload
  join expeditor.projects p on p.key = i.project,
  lateral jsonb_to_record(w.body->'metadata') as m (title text, number text, merge_commit text, branch text)
where w.body->>'event' = 'pull_request_merged' and starts_with(w.key, 'pull_request_merged:' || p.repository_id || ':')
  -- The other outcomes say that the merge is from before the project, or that the branch was none.
  and i.outcome ~ '^(Matched |No subscription matches|It waits in|It has passed through|It could not be matched)'
  -- A project may subscribe to another branch's merges. Names alone do not tell, since a branch can be renamed.
  and not exists (
    select from expeditor.inbox home join expeditor.projects other on other.key = home.project
    where home.workload = w.key and other.key <> p.key and other.repository_id = p.repository_id and other.branch = m.branch)
order by i.position
on conflict do nothing;

drop index expeditor.releases_by_run, expeditor.releases_by_time;
drop table decided, carriers;
