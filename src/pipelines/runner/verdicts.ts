import type { Cell, ExitStatuses } from '../definition/types.ts';
import type { JobEnd } from '../job/types.ts';
import { descendsFrom, type Entry, nameOf } from './layout.ts';
import type { BuildResult, StepResult, Verdict } from './types.ts';

export type StepVerdict = Pick<StepResult, 'state' | 'reason'>;

/** Where several verdicts make one, the earliest of these prevails. */
const GRAVITY: Verdict[] = ['canceled', 'blocked', 'waiting', 'failed', 'not_run', 'soft_failed', 'passed'];

export function gravest(verdicts: Verdict[]): Verdict {
  return GRAVITY.find((verdict) => verdicts.includes(verdict)) ?? 'skipped';
}

export function covers(statuses: ExitStatuses, status: number): boolean {
  return statuses === '*' || statuses.includes(status);
}

export function judgeJob({ softFail }: Cell, { exitStatus, cause }: JobEnd): Verdict {
  if (cause === 'canceled') return 'canceled';
  if (exitStatus === 0) return 'passed';
  return covers(softFail, exitStatus) ? 'soft_failed' : 'failed';
}

/** Of a step together with all that it uploaded. */
export function wholeVerdict({ result, uploaded }: Entry): Verdict {
  return gravest([result?.state ?? 'canceled', ...uploaded.map(wholeVerdict)]);
}

/** Why a step may not run now that all it waits for has ended, if it may not. */
export function hindrance(entry: Entry): StepVerdict | undefined {
  let waiting: StepVerdict | undefined;
  for (const { to, allowFailure } of entry.edges) {
    const verdict = descendsFrom(entry, to) ? to.result?.state : wholeVerdict(to);
    // A barrier passes its reason on, since its own name says little.
    const inherited = verdict === to.result?.state ? to.result?.reason : undefined;
    if (verdict === 'canceled') return { state: 'canceled', reason: `${nameOf(to)} was canceled` };
    if (verdict === 'failed' && !allowFailure) return { state: 'not_run', reason: `${nameOf(to)} failed` };
    if (verdict === 'not_run' && !allowFailure) {
      return { state: 'not_run', reason: inherited ?? `${nameOf(to)} did not run` };
    }
    if (verdict === 'blocked') waiting ??= { state: 'waiting', reason: `waits for ${nameOf(to)}` };
    if (verdict === 'waiting') waiting ??= { state: 'waiting', reason: inherited ?? `waits for ${nameOf(to)}` };
  }
  return waiting;
}

export function judgeBuild(entries: Entry[], problems: string[]): Pick<BuildResult, 'state' | 'blockedState'> {
  const having = (state: Verdict): Entry[] => entries.filter(({ result }) => result?.state === state);
  if (problems.length > 0 || having('failed').length > 0) return { state: 'failed' };
  if (having('canceled').length > 0) return { state: 'canceled' };
  // A build that lacks an input is unfinished, and is never shown as passed.
  const shown = having('blocked')
    .filter(({ step }) => step.kind !== 'group')
    .map(({ step }) => (step.kind === 'block' ? step.blockedState : 'running'));
  const blockedState = (['failed', 'running', 'passed'] as const).find((state) => shown.includes(state));
  return blockedState ? { state: 'blocked', blockedState } : { state: 'passed' };
}
