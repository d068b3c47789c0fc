import { skipped } from '../../../../actions/action.ts';
import { whyNeverLatest } from '../../../../actions/latest.ts';
import type { Publishing } from '../../../../actions/publishing/needs.ts';
import { actionOf } from '../../../../actions/steps.ts';
import type { Execution } from '../../../../engine/execution.ts';
import { beginProposal } from '../../../../engine/git/proposal.ts';
import { GitWorkspace } from '../../../../engine/git/workspace.ts';
import { remembering } from '../../../../engine/lookups.ts';
import { NO_JOURNAL } from '../../../../engine/no-journal.ts';
import type { Journal, Ports } from '../../../../engine/ports.ts';
import type { ScriptHost } from '../../../../engine/scripts/host.ts';
import type { Move } from '../../../../release/channels/move.ts';
import type { Repository } from '../../../../release/repositories/repository.ts';
import type { RunRecord, Step } from '../../../../release/runs/run.ts';
import { isPrerelease } from '../../../../release/versions/order.ts';
import type { Workload } from '../../../../release/workloads/workload.ts';
import { printLog } from '../../print.ts';
import { holdupOf } from '../follow-ups.ts';
import type { StoredRun } from '../git/progress.ts';
import { fromStoredRun, runKey } from '../git/progress.ts';
import type { Job, ReleaseOptions } from '../job.ts';
import { subscriptionOfRun } from '../matching.ts';
import { mergesAmong } from '../merges.ts';
import { jobSubscriptions } from '../needs.ts';
import { jobHost } from './host.ts';
import type { Workplace } from './workplace.ts';

/** The engine's ports in a CI job: its own repository, the progress ref, and its own environment. */
export function jobPorts(job: Job, workplace: Workplace, run: RunRecord, signal: AbortSignal): Ports {
  const { branch, github, agent, options } = job;
  const repository = withAddressOf(job.repository, run.workload);
  const host = jobHost(job, workplace);
  return {
    repository,
    agent,
    signingKey: job.settings.signingKey,
    runner: 'job',
    only: options.only,
    via: options.push ? options.via : 'push',
    hosted: branch,
    isRehearsal: !isForReal(options),
    git: branch,
    journal: jobJournal(job, workplace, run),
    signal,
    clock: () => new Date(),
    lookups: remembering({
      changedPaths: async ({ merge, ...rest }) => (merge ? branch.changedPaths({ ...rest, merge }) : []),
      isTeamMember: github.isTeamMember,
    }),
    mergesAmong: (commits, query) => mergesAmong(job, commits, query),
    openWorkspace: (commit) => new GitWorkspace(host, commit),
    outside: (execution, step, move) => workplace.outside(host, execution, step, move),
    publishing: options.push ? (execution) => jobPublishing(job, host, execution) : undefined,
    async beginProposal(phase, proposal) {
      const released = [branch.name, ...job.config.release_branches.map(({ name }) => name)];
      if (isForReal(options)) return beginProposal(branch, phase, proposal, released);
      return { isPushed: false, deliver: async () => skipped('No pull request is opened without a push.') };
    },
    insteadOf(step, move) {
      const action = actionOf(step);
      warnUnlessLatest(job, step, move);
      if (action?.needsServer) {
        job.warn(`${step.action} needs a server, so it was left out.`);
        return skipped('It needs a server.');
      }
      if (options.dryRun && (action?.effect === 'outside' || action?.effect === 'unknown')) {
        return { state: 'succeeded', reason: 'It would run. A dry run takes it to succeed and to change no file.' };
      }
      return !options.push && step.phase === 'post-commit' ? skipped('Nothing was pushed.') : undefined;
    },
  };
}

/** A prerelease is not meant to be the latest. */
function warnUnlessLatest(job: Job, step: Step, { version }: Move): void {
  if (!job.options.push || version === undefined || isPrerelease(version)) return;
  const why = whyNeverLatest(step, job.config, jobSubscriptions(job));
  if (why) job.warn(why);
}

async function jobPublishing(job: Job, host: ScriptHost, execution: Execution): Promise<Publishing> {
  const { jobPublisher } = await import('./outside.ts');
  return { publisher: jobPublisher(job, host, execution), warn: job.options.dryRun ? job.warn : undefined };
}

export function isForReal({ push, dryRun }: ReleaseOptions): boolean {
  return push && !dryRun;
}

function jobJournal(job: Job, workplace: Workplace, run: RunRecord): Journal {
  const { branch, options } = job;
  const others = (): StoredRun[] => branch.progress.state.runs.filter((each) => runKey(each) !== runKey(run));
  return {
    ...NO_JOURNAL,
    async save({ log, effects }) {
      printLog(process.stderr, await log.take());
      for (const effect of effects.splice(0)) workplace.note(effect);
      // Each write is a push. The commit's own push carries the run, unless GitHub is to move the refs.
      const running = run.steps.findLast(({ state }) => state === 'running');
      const isVital = running?.phase === 'commit' ? run.signedCommit !== null : running !== undefined;
      if (isVital && isForReal(options)) await branch.progress.save();
    },
    appendLog: async (text) => printLog(process.stderr, text),
    completeMove: async (move) => ({ ...move, heldUp: holdupOf(run, others()) }),
    subscriptionIn: async (config) => subscriptionOfRun(job, config, run),
    hasSigned: async (commit) => [run, ...others()].some(({ signedCommit }) => signedCommit === commit),
    pendingMerges: () => workplace.pendingMerges(),
    async hasEndedFor({ number, merge }) {
      const { landed } = branch.progress.state;
      const isOpen = others().some(
        (each) => each.state !== 'cancelled' && each.workload.pullRequests[0]?.number === number,
      );
      return !isOpen && landed !== undefined && branch.isAncestor(merge.commit, landed);
    },
    unreleasedRuns: async () => others().flatMap((each) => (each.committed ? [] : fromStoredRun(each))),
  };
}

/** Links have to be those that a server would write, and only GitHub knows where the repository's pages are. */
function withAddressOf(repository: Repository, { pullRequests: [merged] }: Workload): Repository {
  return merged ? { ...repository, htmlUrl: merged.url.replace(/\/pull\/\d+$/, '') } : repository;
}
