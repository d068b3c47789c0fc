import { messageOf } from '../../lib/faults.ts';
import { didYouMean } from '../../lib/suggest.ts';
import { cut, listSome } from '../../lib/text.ts';
import { planMove, Refusal, type Route, requireVersion } from '../../release/channels/channels.ts';
import { nameOfVersion, readVersionName } from '../../release/channels/naming.ts';
import { versionInTag } from '../../release/versions/tag.ts';
import { parseVersion } from '../../release/versions/version.ts';
import { listComponents, type StoredComponent } from '../../store/components.ts';
import type { Sql } from '../../store/database.ts';
import { type Project, withComponent } from '../../store/projects.ts';
import type { ConfigServices } from '../server/services.ts';
import { requireGitHub } from '../server/services.ts';
import { heldByComponent, pathsWithVersion } from './queries/channels.ts';
import { channelsOf } from './rules.ts';

// Which component a request means. It is never guessed: if several could be meant, the request is refused with them.

/** A component that could be meant, and how to ask for it. */
interface Choice {
  path: string;
  label: string;
}

export interface AskedFor {
  /** Its name or its path. */
  component?: string | undefined;
  /** A tag, a version, a channel or a component. */
  promotable?: string | undefined;
  to?: string | undefined;
}

/** The project for the component of that name or path. With none named, the project as it is, unless it has only one. */
export async function requireComponent(sql: Sql, project: Project, name: string | undefined): Promise<Project> {
  if (project.componentCount === 0) {
    if (name === undefined || ['.', project.repository.fullName.split('/')[1]].includes(name)) return project;
    throw new Refusal('unknown_component', `${project.id} has no components, so leave "${name}" out.`);
  }
  if (name === undefined && project.componentCount > 1) return project;
  const components = await listComponents(sql, project.key);
  const found = name === undefined ? components[0] : findComponent(components, name);
  if (found) return withComponent(sql, project, found.path);
  const names = components.map((each) => each.name);
  const hint = didYouMean(name ?? '', names) || ` It has ${listSome(names)}.`;
  throw new Refusal('unknown_component', `${project.id} has no component "${name}".${hint}`);
}

/** Whether the project has several components, and none has been chosen. */
export function isUndecided({ componentCount, component }: Project): boolean {
  return componentCount > 1 && !component;
}

/** The component that a promotion means, and the version or the channel that is left of what was asked for. */
export async function choosePromoted(
  services: ConfigServices,
  whole: Project,
  asked: AskedFor,
): Promise<{ project: Project; promotable: string | undefined }> {
  const { database } = services;
  const { component, promotable } = await readAsked(database, whole, asked);
  const project = await requireComponent(database, whole, component);
  if (!isUndecided(project)) return { project, promotable };
  const route = planMove(channelsOf(project), promotable, asked.to);
  if (route.kind === 'channel')
    return { project: await chooseHolder(database, project, [route.sourceChannel]), promotable };
  requireVersion(route.promotable, channelsOf(project));
  return {
    project: await chooseByVersion(database, project, route.promotable, await tagsOf(services, project)),
    promotable,
  };
}

/** The component and the route of a promotion that is only looked at. No force can pass what is not a version. */
export async function previewRoute(
  services: ConfigServices,
  named: Project,
  { promotable, to }: Omit<AskedFor, 'component'>,
): Promise<{ project: Project; route: Route }> {
  const chosen = await choosePromoted(services, named, { component: named.component?.path, promotable, to });
  const channels = channelsOf(chosen.project);
  const route = planMove(channels, chosen.promotable, to);
  if (route.kind === 'version') requireVersion(route.promotable, channels);
  return { project: chosen.project, route };
}

/** Takes a tag, or a component's name, out of `promotable`. */
async function readAsked(sql: Sql, project: Project, asked: AskedFor): Promise<AskedFor> {
  const { component, promotable } = asked;
  if (promotable === undefined || channelsOf(project).includes(promotable)) return asked;
  if (project.componentCount === 0) {
    const version = versionInTag(project.summary?.tagFormat ?? '', promotable);
    return version && parseVersion(version) ? { component, promotable: version } : asked;
  }
  const components = await listComponents(sql, project.key);
  const named = component === undefined ? undefined : findComponent(components, component);
  if (component !== undefined && !named) return asked;
  const read = readVersionName(named ? [named] : components, promotable);
  if (read) return { component: read.component.path, promotable: read.version };
  if (parseVersion(promotable.replace(/^v/i, ''))) return asked;
  if (!named && findComponent(components, promotable)) return { component: promotable };
  const tags = (named ? [named] : components).map((each) => nameOfVersion(each, each.version ?? '1.0.0'));
  throw new Refusal(
    'unknown_promotable',
    `"${cut(promotable, 100)}" is neither a version, a channel (${channelsOf(project).join(', ')}) nor a tag of ${named?.name ?? 'a component'}.` +
      (didYouMean(promotable, [...channelsOf(project), ...tags]) || ` A tag looks like ${tags[0]}.`),
  );
}

/** The one component that has a version in any of these channels. */
export async function chooseHolder(sql: Sql, project: Project, channels: string[]): Promise<Project> {
  const held = await heldByComponent(sql, project.key);
  const choices = (await listComponents(sql, project.key)).flatMap((component) => {
    const version = channels.map((name) => held.get(component.path)?.get(name)).find(Boolean);
    return version ? [{ path: component.path, label: nameOfVersion(component, version) }] : [];
  });
  const where = channels.join(' or ');
  if (choices.length === 0)
    throw new Refusal('empty_channel', `No component has a version in ${where}. Name one by its tag.`);
  return requireOne(sql, project, choices, `have a version in ${where}`);
}

/** The one component that has had this version. `tags` tell of those from before the server. */
export async function chooseByVersion(
  sql: Sql,
  project: Project,
  version: string,
  tags = new Set<string>(),
): Promise<Project> {
  const paths = await pathsWithVersion(sql, project.key, version);
  const choices = (await listComponents(sql, project.key))
    .map((component) => ({ path: component.path, label: nameOfVersion(component, version) }))
    .filter(({ path, label }) => paths.has(path) || tags.has(label));
  if (choices.length === 0) {
    throw new Refusal(
      'unknown_version',
      `No component of ${project.id} has the version ${version}. Name the component, or a tag.`,
    );
  }
  return requireOne(sql, project, choices, `have the version ${version}`);
}

/** `trait` is what the choices have in common, as in "3 components have the version 1.0.0". */
export async function requireOne(sql: Sql, project: Project, choices: Choice[], trait: string): Promise<Project> {
  const [first] = choices;
  if (first && choices.length === 1) return withComponent(sql, project, first.path);
  const labels = listSome(choices.map(({ label }) => label));
  throw new Refusal(
    'ambiguous_component',
    `${choices.length} components of ${project.id} ${trait}. Name one: ${labels}.`,
  );
}

/** For a rollback: a component, or the tag of the version that is to leave the channel. */
export async function readComponentOrTag(
  sql: Sql,
  project: Project,
  word: string | undefined,
): Promise<{ component: string | undefined; version?: string }> {
  if (word === undefined || project.componentCount === 0) return { component: word };
  const components = await listComponents(sql, project.key);
  const read = findComponent(components, word) ? undefined : readVersionName(components, word);
  return read ? { component: read.component.path, version: read.version } : { component: word };
}

function findComponent(components: StoredComponent[], word: string): StoredComponent | undefined {
  return components.find(({ path }) => path === word) ?? components.find(({ name }) => name === word);
}

/** Without them a version could seem to be one component's that is another's too, so the request does not go on. */
async function tagsOf(services: ConfigServices, { repository }: Project): Promise<Set<string>> {
  try {
    return new Set((await requireGitHub(services).repository(repository).remote.tags()).keys());
  } catch (fault) {
    throw new Refusal('unchecked', `The tags could not be listed, so name the component too. ${messageOf(fault)}`);
  }
}
