import { sha256Of } from '../../lib/sha256.ts';
import type { Cell, Variables } from '../definition/types.ts';
import type { Lock } from '../graph/index.ts';
import type { Job } from '../job/types.ts';
import type { Entry } from './layout.ts';
import type { BuildHost } from './types.ts';

export function makeJob(entry: Entry, cell: Cell, retries: number, host: BuildHost): Job {
  const id = `${entry.id}-${entry.cells.indexOf(cell)}-${retries}`;
  const uuid = (name: string): string => uuidOf(`${host.variables.BUILDKITE_BUILD_ID}/${name}`);
  const own: Variables = {
    EXPEDITOR_RUNNER: 'local',
    BUILDKITE: 'true',
    BUILDKITE_JOB_ID: uuid(id),
    BUILDKITE_STEP_ID: uuid(entry.id),
    BUILDKITE_STEP_KEY: cell.key ?? '',
    BUILDKITE_LABEL: cell.label,
    BUILDKITE_COMMAND: cell.commands.join('\n'),
    BUILDKITE_RETRY_COUNT: String(retries),
    BUILDKITE_ARTIFACT_PATHS: cell.artifactPaths.join(';'),
    BUILDKITE_TIMEOUT: String(cell.timeoutMinutes ?? false),
    ...(entry.group && {
      BUILDKITE_GROUP_ID: uuid(entry.group.id),
      BUILDKITE_GROUP_KEY: entry.group.step.key ?? '',
      BUILDKITE_GROUP_LABEL: entry.group.step.label,
    }),
  };
  const env = { CI: 'true', ...entry.env, ...host.env, ...cell.env, ...host.variables, ...own };
  return { id, stepId: entry.id, retries, cell, env };
}

/** The prefixes keep a sequence apart from a concurrency group of the same name. */
export function locksOf({ sequences, concurrency }: Cell): Lock[] {
  const locks = sequences.map((name) => ({ name: `sequence:${name}`, limit: 1 }));
  return concurrency ? [...locks, { name: `group:${concurrency.group}`, limit: concurrency.limit }] : locks;
}

function uuidOf(name: string): string {
  const hex = sha256Of(name);
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}
