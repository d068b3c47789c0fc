import { findComponents } from '../../config/components.ts';
import { LastingFault, PassingFault } from '../../lib/faults.ts';
import { isInstalled } from '../../lib/programs.ts';
import { counted } from '../../lib/text.ts';
import { isSameRelease } from '../../release/artifacts/packages.ts';
import type { Component } from '../../release/component.ts';
import type { ActionEntry } from '../../release/runs/action-entry.ts';
import { RegistryDown } from '../../services/registries/http.ts';
import {
  hasOneExchange,
  obtainsCredentials,
  type Publisher,
  registriesOf,
} from '../../services/registries/registry.ts';
import type { ActionContext, NeededPackage, Needs } from '../action.ts';
import { actionOf } from '../steps.ts';
import type { ComponentContext } from './packages.ts';

// What would stop a step that builds or publishes, found out before there is a tag for it to leave half done.

const LOOKS_AT_ONCE = 8;
const MOST_NAMED = 5;

export interface Need extends Needs {
  action: string;
  /** Given if no registry should have this version yet. */
  version?: string | undefined;
}

export interface Obstacle {
  message: string;
  /** It is a program, a credential or a grant, which another machine may well have. */
  isLocal: boolean;
}

/** Who is to publish. */
export interface Publishing {
  publisher: Publisher;
  /** Given in a rehearsal, which may run far from the release. It obtains no credentials, and only warns of what is local. */
  warn?: ((message: string) => void) | undefined;
  /** Given by one who also wants to hear of risks. */
  caution?: (message: string) => void;
}

/** Nothing for an action that declares no needs, passes over the component, or has options that its step will refuse. */
export async function needOf(entry: ActionEntry, context: ComponentContext): Promise<Need | undefined> {
  const action = actionOf(entry);
  const options = action?.needs && action.options.safeParse(entry.options).data;
  if (!action?.needs || !options || (await action.whyNotFor?.(context))) return undefined;
  const needs = await action.needs(context, options);
  const { builder } = needs;
  if (builder && !context.config.subscriptions.some(({ actions }) => actions.some((each) => each.action === builder)))
    throw new LastingFault(`No subscription builds what ${entry.action} publishes. Put ${builder} before it.`);
  return { action: entry.action, ...needs };
}

/** Where versions are only tags, the build stamps its own checkout. */
export function requireStated({ stated = [] }: Need, { versionFrom }: Component, release: string): void {
  const stale = stated.find(({ version, isSameRelease: isSame = isSameRelease }) => !isSame(version, release));
  if (!stale || versionFrom === 'tags') return;
  throw new LastingFault(
    `${stale.source} gives the version ${stale.version}, but the release is ${release}. ` +
      'Put built_in:update_version_files, or a script that sets it, after the bump.',
  );
}

/** Those of the subscriptions, for every component. A fault of the files is an obstacle like any other. */
export async function obstaclesInConfig(
  publishing: Publishing,
  { config, repository, files }: Pick<ActionContext, 'config' | 'repository' | 'files'>,
  subscriptions = config.subscriptions,
): Promise<Obstacle[]> {
  const entries = subscriptions.flatMap(({ actions }) => actions).filter(hasNeeds);
  const all = entries.length > 0 ? await findComponents(config, repository, files) : [];
  const context = { config, files, components: async () => all };
  const needs: Need[] = [];
  const faults: Obstacle[] = [];
  for (const component of all) {
    for (const entry of entries) {
      const need = await needOf(entry, { ...context, component }).catch((fault: unknown) => {
        if (!(fault instanceof LastingFault)) throw fault;
        faults.push({ message: `${entry.action}: ${fault.message}`, isLocal: false });
      });
      if (need) needs.push(need);
    }
  }
  return [...faults, ...(await obstaclesTo(publishing, needs))];
}

export function needsAnything({ subscriptions }: ActionContext['config']): boolean {
  return subscriptions.some(({ actions }) => actions.some(hasNeeds));
}

export function hasNeeds(entry: { action: string }): boolean {
  return actionOf(entry)?.needs !== undefined;
}

export async function obstaclesTo(publishing: Publishing, needs: Need[]): Promise<Obstacle[]> {
  const obstacles = needs.flatMap(absentPrograms);
  for (const need of needs) obstacles.push(...(await askAction(publishing, need)));
  const wanted = needs.flatMap((need) => (need.packages ?? []).map((each) => ({ need, each })));
  for (let start = 0; start < wanted.length; start += LOOKS_AT_ONCE) {
    const looks = wanted.slice(start, start + LOOKS_AT_ONCE).map(({ need, each }) => lookAt(publishing, need, each));
    const found = await Promise.all(looks);
    obstacles.push(...found.filter((each) => typeof each === 'object'));
    // Each further look would wait out the same silence.
    if (found.every((each) => each === 'unanswered')) break;
  }
  return obstacles;
}

/** One line for each, and only the first few of a monorepo's hundreds. */
export function describeObstacles(obstacles: Obstacle[]): string[] {
  const messages = [...new Set(obstacles.map(({ message }) => message))];
  const rest = messages.length - MOST_NAMED;
  return [...messages.slice(0, MOST_NAMED), ...(rest > 0 ? [`And ${counted(rest, 'more obstacle')}.`] : [])];
}

function absentPrograms({ action, programs = [] }: Need): Obstacle[] {
  const absent = programs.map((choice) => [choice].flat()).filter((names) => !names.some(isInstalled));
  return absent.map((names) => ({
    message: `${action}: ${names.join(' or ')} is not installed. Put it on the PATH.`,
    isLocal: true,
  }));
}

async function askAction({ publisher, caution }: Publishing, { action, lacks, risks }: Need): Promise<Obstacle[]> {
  if (caution) for (const risk of (await risks?.(publisher)) ?? []) caution(`${action}: ${risk}`);
  return ((await lacks?.(publisher)) ?? []).map((lack) => ({ message: `${action}: ${lack}`, isLocal: true }));
}

/** A registry or a Vault that does not answer is no obstacle. The step waits for it, and can be retried. */
async function lookAt(
  { publisher, warn }: Publishing,
  { action, version }: Need,
  { target, isPublished }: NeededPackage,
): Promise<Obstacle | 'clear' | 'unanswered'> {
  if ((warn && obtainsCredentials(publisher, target)) || hasOneExchange(publisher, target)) return 'clear';
  try {
    return await registriesOf(publisher)(target, async (registry) => {
      if (version === undefined || !(await isPublished?.(registry, version))) return 'clear';
      const remedy = 'Move the project past that version, by its version file or by tagging what was published.';
      return {
        message: `${action}: ${registry.address} already has ${target.name} ${version}. ${remedy}`,
        isLocal: false,
      };
    });
  } catch (fault) {
    if (fault instanceof PassingFault || fault instanceof RegistryDown) return 'unanswered';
    if (!(fault instanceof LastingFault)) throw fault;
    return { message: `${action}: ${fault.message}`, isLocal: true };
  }
}
