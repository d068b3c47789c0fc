import { LastingFault } from '../../lib/faults.ts';
import { expandBraces, matchesGlob } from '../../lib/glob.ts';
import { evaluateCondition, type Scope } from '../condition.ts';
import { skipReason } from './matrix.ts';
import type { Skipper } from './normalize.ts';
import type { Attributes } from './schema.ts';
import { listed } from './values.ts';

type Filters = Pick<Attributes<'command'>, 'if' | 'branches' | 'skip' | 'if_changed'>;

/** It throws at the first filter that cannot be evaluated. */
export function skipperFor(scope: Scope, changedPaths: string[] | undefined): Skipper {
  return ({ attributes, conditionAt: { file, line } }) => {
    try {
      return reasonToSkip(attributes, scope, changedPaths);
    } catch (cause) {
      throw cause instanceof LastingFault ? new LastingFault(`${file}:${line}: ${cause.message}`, { cause }) : cause;
    }
  };
}

function reasonToSkip(filters: Filters, scope: Scope, changedPaths: string[] | undefined): string | undefined {
  const { if: condition = '', skip, if_changed: watched } = filters;
  const branches = listed(filters.branches);
  if (condition.trim() && !evaluateCondition(condition, scope)) return `${condition.trim()} is false`;
  if (!allowsBranch(branches, String(scope.values['build.branch'] ?? '')))
    return `the branch is not ${branches.join(' ')}`;
  if (watched && changedPaths && !changedPaths.some(watcherOf(watched))) return 'no path in if_changed changed';
  return skipReason(skip);
}

function allowsBranch(written: string[], branch: string): boolean {
  const patterns = written.flatMap((each) => each.split(/\s+/)).filter(Boolean);
  const matches = (pattern: string): boolean =>
    matchesGlob(pattern.replace(/^!/, '').replace(/[?[\\]/g, '\\$&'), branch);
  const wanted = patterns.filter((pattern) => !pattern.startsWith('!'));
  const unwanted = patterns.filter((pattern) => pattern.startsWith('!'));
  return !unwanted.some(matches) && (wanted.length === 0 || wanted.some(matches));
}

/** `*` spans directories here and not on Buildkite, so a step may run without need but is never left out wrongly. */
function watcherOf(written: NonNullable<Filters['if_changed']>): (path: string) => boolean {
  const { include, exclude } = typeof written === 'string' || Array.isArray(written) ? { include: written } : written;
  const [included, excluded] = [expandBraces(listed(include)), expandBraces(listed(exclude))];
  const depthOf = (path: string): number => path.split('/').length;
  const excludes = (glob: string, path: string): boolean =>
    matchesGlob(glob, path) && (glob.includes('**') || depthOf(glob) === depthOf(path));
  return (path) => included.some((glob) => matchesGlob(glob, path)) && !excluded.some((glob) => excludes(glob, path));
}
