import { listSome } from '../../../lib/text.ts';
import type { PendingRelease } from '../../../release/proposals/pending.ts';
import type { RunRecord } from '../../../release/runs/run.ts';
import { stuckStep } from '../../../release/runs/run.ts';
import type { ReleaseOptions } from './job.ts';
import type { Released } from './ports/workplace.ts';

export function nameOf({ workload, tag }: Pick<RunRecord, 'workload' | 'tag'>): string {
  return tag ? `${tag} (${workload.name})` : workload.name;
}

/** Says where a run has stopped, and what a person can do about it. */
export function describeStop(run: RunRecord): string {
  const step = stuckStep(run.steps);
  if (step?.state === 'waiting') {
    return (
      `${nameOf(run)} waits at ${step.action}, which was cut off or may have run before, and is not repeated unasked.\n` +
      'Check what it did. Then run expeditor release with --repeat to run it again, or with --skip to go on without it.'
    );
  }
  const next = run.committed
    ? 'The next expeditor release resumes at that step. With --skip it goes on without it, and with --latest it uses the scripts of the tip.'
    : 'Nothing of it was tagged. The next expeditor release tries it again. With --skip it gives this run up.';
  return `${nameOf(run)} failed at ${step?.action}: ${step?.reason}\n${next}`;
}

export function describeWait(run: RunRecord): string {
  const step = stuckStep(run.steps);
  return `${nameOf(run)} waits at ${step?.action}: ${step?.reason}\nAfter that, the next expeditor release finishes it.`;
}

export function describeFinish(run: RunRecord, { dryRun }: ReleaseOptions): string {
  return `${dryRun ? 'Would finish' : 'Finished'} ${nameOf(run)}, which an earlier job had left.`;
}

export function describeReleases(
  releases: Released[],
  pending: PendingRelease[],
  { dryRun, push }: ReleaseOptions,
): string {
  if (releases.length + pending.length === 0) return 'Nothing to release.';
  const verb = dryRun ? 'Would release' : push ? 'Released' : 'Made, and did not push,';
  const lines = releases.map(({ component, previous, version, tag }) => {
    const versions = previous && previous !== version ? `${previous} → ${version}` : version;
    return `${verb} ${component} ${versions}${tag ? `, tagged ${tag}` : ''}.`;
  });
  const proposed = pending.map(({ number, url, releases: waiting }) => {
    const named = listSome(waiting.map(({ component, version }) => `${component} ${version}`));
    return `Merge #${number} to release ${named}: ${url}`;
  });
  return [...lines, ...proposed].join('\n');
}
