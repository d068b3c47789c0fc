alter table expeditor.runs
  add column plan jsonb,
  add column signed_commit text,
  add column is_accounted_for boolean;

create index runs_signed on expeditor.runs (signed_commit) where signed_commit is not null;
create index runs_unreleased on expeditor.runs (project) where plan is not null and (not committed or version is null);

-- A run that stopped before its commit had no plan, yet one of its scripts may have pushed the version. That version is
-- in the run if the push was noticed, and otherwise in the words of its bump.
with planned as (
  select run.id, bump.versions[1] as previous, coalesce(bump.versions[2], run.version) as version,
    case when run.version is null then run.base else coalesce(w.body->'metadata'->>'merge_commit', run.base) end as base,
    split_part(repository.full_name, '/', 2) as component, coalesce(p.outline->>'tagFormat', '{{version}}') as tag_format,
    (select coalesce(jsonb_agg(jsonb_build_object('title', pull->'title', 'number', pull->'number', 'commit', pull->'merge'->'commit')), '[]')
     from jsonb_array_elements(w.body->'pullRequests') pull
     where pull->'merge' is not null and pull->>'base' = p.branch and pull->'repository'->>'id' = repository.id::text) as changes
  from expeditor.runs run
    join expeditor.workloads w on w.key = run.workload
    join expeditor.projects p on p.key = run.project
    join expeditor.repositories repository on repository.id = p.repository_id
    left join lateral (
      select regexp_match(step->>'reason', '^(\S+) → (\S+)[,.](?: |$)') as versions from jsonb_array_elements(run.steps) step
      where step->>'action' = 'built_in:bump_version' and step->>'state' = 'succeeded' limit 1
    ) bump on true
  where not run.committed and run.base is not null
)
update expeditor.runs run set plan = jsonb_build_object(
  'base', planned.base, 'skipped', '[]'::jsonb, 'refused', '[]'::jsonb,
  'releases', jsonb_build_array(jsonb_strip_nulls(jsonb_build_object(
    'component', component, 'path', '.', 'previous', previous, 'version', planned.version,
    'tag', regexp_replace(tag_format, '\{\{\s*version\s*\}\}', planned.version, 'g'),
    'changes', changes, 'reason', 'It was planned before the upgrade.', 'source', 'bump'))))
from planned where planned.id = run.id and planned.version is not null;
