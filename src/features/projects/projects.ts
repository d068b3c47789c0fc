import { z } from 'zod';
import { didYouMean, nearest } from '../../lib/suggest.ts';
import { Refusal } from '../../release/channels/channels.ts';
import { storedPendingRelease } from '../../release/proposals/pending.ts';
import { whyReadOnly } from '../../release/repositories/repository.ts';
import type { Sql } from '../../store/database.ts';
import { pendingReleases, proposesReleases } from '../../store/pending-releases.ts';
import { findProject, type Project, projectNames, versionInChannel } from '../../store/projects.ts';
import { findRenamed } from '../../store/renames.ts';
import { channelsOf, describeLock, whyFrozen, whyHeld } from '../channels/rules.ts';
import { describeMissed } from '../releases/missed.ts';
import type { ConfigServices } from '../server/services.ts';
import { componentView, viewComponents } from './components.ts';
import { loadBranchConfig } from './config-source.ts';

const NAMES_SHOWN = 10;
const WARNINGS_SHOWN = 10;

export const projectView = z
  .object({
    id: z.string(),
    alias: z.string().nullable(),
    version: z.string().nullable(),
    channels: z.array(z.object({ name: z.string(), version: z.string().nullable() })),
    components: z
      .array(componentView)
      .optional()
      .describe(
        "Only if it has any. `version` and `channels` above are then those of the one at the repository's root.",
      ),
    pendingReleases: z
      .array(storedPendingRelease)
      .optional()
      .describe('Its open release pull requests, oldest first. Only if it releases by pull request.'),
    state: z.enum(['active', 'stopped']),
    problems: z
      .array(z.string())
      .describe(
        'Why it is stopped, mistakes in its config, missed merges, a taken alias, a fault being waited out, a freeze.',
      ),
  })
  .meta({ id: 'Project' });

export type ProjectView = z.output<typeof projectView>;

export async function requireProject(sql: Sql, name: string): Promise<Project> {
  const project = await findProject(sql, name);
  if (project) return project;
  const renamed = await findRenamed(sql, name);
  if (renamed) throw new Refusal('unknown_project', `"${name}" has been renamed. Use ${renamed.name}.`);
  const names = await projectNames(sql);
  const shown = names.slice(0, NAMES_SHOWN).join(', ') + (names.length > NAMES_SHOWN ? ' and more' : '');
  const known = names.length > 0 ? ` Known are ${shown}.` : ' No project has been found yet.';
  const hint = didYouMean(nearestId(name, names), names);
  throw new Refusal('unknown_project', `No project or alias is called "${name}".${hint || known}`);
}

export async function requireActiveProject(sql: Sql, name: string, verb: string): Promise<Project> {
  const project = await requireProject(sql, name);
  if (project.active && project.summary) return project;
  throw new Refusal('project_stopped', `${project.id} cannot be ${verb}. ${project.reason}`);
}

/** A project may be named without its branch, and that is no slip. So it is compared with the repositories too. */
function nearestId(name: string, names: string[]): string {
  const ids = new Map(names.filter((each) => each.includes(':')).map((id) => [id.slice(0, id.indexOf(':')), id]));
  const repository = nearest(name, ids.keys());
  return ids.get(repository ?? '') ?? name;
}

/** A broken config leaves the last good list standing, and the edit that broke it may have been meant to narrow that. */
export async function requireReadableConfig(services: ConfigServices, project: Project): Promise<void> {
  const { id, active, reason } = project;
  if (!active || !reason) return;
  if ((await loadBranchConfig(services, project)).state === 'loaded') return;
  throw new Refusal(
    'broken_config',
    `Nobody may do this to ${id} without the admin token until its config is fixed.\n${reason}`,
  );
}

export async function viewWithComponents(sql: Sql, project: Project): Promise<ProjectView> {
  const components = await viewComponents(sql, project);
  const pending = proposesReleases(project) && { pendingReleases: await pendingReleases(sql, project) };
  return { ...viewProject(project), ...(components.length > 0 && { components }), ...pending };
}

/** An older form works, so it is no problem. */
function describeWarnings({ active, diagnosis }: Project): string[] {
  const mistakes = (active && diagnosis ? diagnosis.warnings : []).filter(({ weight }) => weight !== 'older');
  const rest = mistakes.length - WARNINGS_SHOWN;
  return [
    ...mistakes
      .slice(0, WARNINGS_SHOWN)
      .map(({ text, weight }) => (weight === 'mistake' ? text : `This stops releases: ${text}`)),
    ...(rest > 0 ? ['The config has more warnings. Run expeditor validate to see them.'] : []),
  ];
}

export function viewProject(project: Project): ProjectView {
  const { id, summary, aliasHolder } = project;
  const aliasTaken = summary?.alias && aliasHolder && aliasHolder !== id;
  const problems = [
    project.reason,
    whyReadOnly(project.repository),
    ...describeWarnings(project),
    describeMissed(project),
    aliasTaken && `The alias "${summary.alias}" belongs to ${aliasHolder}, which claimed it first. Choose another.`,
    project.delayedBy && `Work is waiting to be tried again: ${project.delayedBy}`,
    ...channelsOf(project).flatMap((name) => [whyFrozen(project, name), whyHeld(project, name)]),
    ...(project.component ? [] : project.locks.filter(({ component }) => component).map(describeLock)),
  ];
  return {
    id,
    alias: aliasHolder === id ? (summary?.alias ?? null) : null,
    version: project.version,
    channels: channelsOf(project).map((name) => ({ name, version: versionInChannel(project, name) ?? null })),
    state: project.active ? 'active' : 'stopped',
    problems: [...new Set(problems.filter((problem) => typeof problem === 'string' && problem !== '') as string[])],
  };
}
