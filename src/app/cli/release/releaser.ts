import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { planSteps } from '../../../actions/steps.ts';
import { bumps, releasingSubscription } from '../../../config/via.ts';
import { cancelRun, concludeRun, failRun } from '../../../engine/ending.ts';
import { Execution } from '../../../engine/execution.ts';
import { Cancelled } from '../../../engine/faults.ts';
import { carryOut } from '../../../engine/run.ts';
import { formatDuration } from '../../../lib/duration.ts';
import { LastingFault, PassingFault } from '../../../lib/faults.ts';
import { backoffMs } from '../../../lib/timing.ts';
import { byMergeCommit } from '../../../release/repositories/stack.ts';
import type { RunRecord } from '../../../release/runs/run.ts';
import { describeWaiver, isUnderWay, needsPerson, newRun } from '../../../release/runs/run.ts';
import { goesOnByItself } from '../../../release/runs/waiting.ts';
import type { Origin } from '../../../release/workloads/events.ts';
import { pullRequestWorkload } from '../../../release/workloads/events.ts';
import { releaseRequestWorkload } from '../../../release/workloads/release-request.ts';
import type { Subscription } from '../../../release/workloads/subscription.ts';
import type { Workload } from '../../../release/workloads/workload.ts';
import { printLog } from '../print.ts';
import { findDueLandings, findDueMerges, findDuePush, pushWorkload } from './due.ts';
import { takeFollowUps } from './follow-ups.ts';
import type { StoredRun } from './git/progress.ts';
import { runKey } from './git/progress.ts';
import type { WantedRuns } from './git/progress-ref.ts';
import { LEASE_MS, type ProgressRef, RaceLost } from './git/progress-ref.ts';
import type { Job } from './job.ts';
import { subscriptionsFor } from './matching.ts';
import { mergeSubscriptions, pushSubscriptions, releaseSubscriptions } from './needs.ts';
import { isForReal, jobPorts } from './ports/index.ts';
import type { Workplace } from './ports/workplace.ts';
import type { Decision } from './resume.ts';
import { reopen } from './resume.ts';
import { describeFinish, describeStop, describeWait, nameOf } from './text.ts';

const POLL_MS = 1000;

/** How often a run is tried again after a passing fault, before it is left to the next job. */
const MOST_RETRIES = 3;

/** Does what is due, in order: first the runs that earlier jobs left unfinished, then each new merge, then the newest push. */
export class Releaser {
  /** Why each run that has failed or waits did so. */
  readonly problems: string[] = [];
  /** What each run that a later job will finish waits for. That is no failure. */
  readonly waits: string[] = [];
  /** The runs that earlier jobs had left, and that this one has finished with no release to show for it. */
  readonly finished: string[] = [];
  /** It has got to the end, and no run has stopped. */
  isClean = false;
  /** What a dry run would propose. */
  outlook: string | undefined;
  readonly #job: Job;
  readonly #workplace: Workplace;
  readonly #progress: ProgressRef;
  readonly #stopping: AbortSignal;
  /** The unfinished runs as they stood at the start. One that has changed since has a living job. */
  readonly #found: StoredRun[];
  readonly #done = new Set<string>();
  #decision: Decision;

  constructor(job: Job, workplace: Workplace, stopping: AbortSignal) {
    this.#job = job;
    this.#workplace = workplace;
    this.#progress = job.branch.progress;
    this.#stopping = stopping;
    this.#found = this.#progress.state.runs;
    this.#decision = job.options.repeat ? 'repeat' : job.options.skip ? 'skip' : undefined;
  }

  async releaseAll(): Promise<void> {
    try {
      for (const stored of this.#progress.state.runs) await this.#resume(stored);
      // Resuming may have read a newer progress ref, whose last merge the tip that was fetched before does not hold.
      if (this.#found.length > 0 && isForReal(this.#job.options)) this.#job.branch.forgetTip();
      const proposer = this.#job.via === 'pull_request' && releasingSubscription(this.#job.config, this.#job.agent);
      if (proposer) await this.#tagMerged(proposer);
      const isRun = (subscription: Subscription): boolean => !(proposer && bumps(subscription));
      if (mergeSubscriptions(this.#job).some(isRun) || this.#job.config.staging_areas.length > 0)
        await this.#releaseMerges();
      if (pushSubscriptions(this.#job).some(isRun)) await this.#releasePush();
      if (proposer) await this.#propose(proposer);
      else if (this.#job.options.now) await this.#releasePending();
      this.isClean = this.problems.length === 0;
    } catch (fault) {
      if (!(fault instanceof RaceLost)) throw fault;
      console.error('Another job has been at work. Looking at what is left.');
      this.#job.branch.forgetTip();
      await this.#job.branch.tip();
      await this.releaseAll();
    }
  }

  async #resume(stored: StoredRun): Promise<void> {
    if (this.#done.has(runKey(stored)) || stored.state === 'cancelled') return;
    if (!(await this.#isAbandoned(stored))) return console.error(`Another job is at work on ${nameOf(stored)}.`);
    this.#done.add(runKey(stored));
    const decision = this.#isDecisionFor(stored) ? this.#decision : undefined;
    if (decision) this.#decision = undefined;
    const run = await reopen(this.#job, stored, decision).catch((fault: unknown) => {
      if (!(fault instanceof LastingFault)) throw fault;
      this.problems.push(`${nameOf(stored)} cannot be resumed. ${fault.message}\nTo give it up, run this with --skip.`);
    });
    if (!run) return;
    if (run.state === 'cancelled') this.#job.warn(`${nameOf(stored)} has been given up.`);
    if (run.state === 'waiting') this.problems.push(describeStop(run));
    await this.#carryOutAll({ runs: [run], basedOn: { runs: [stored] } });
    const waiver = describeWaiver(run);
    if (waiver) this.#job.warn(`${nameOf(stored)} ${waiver}.`);
    if (run.state !== 'succeeded') return;
    const releases = (run.commit && run.plan?.releases) || [];
    for (const release of releases) this.#workplace.noteRelease(release, release.commit ?? run.commit ?? '');
    if (releases.length === 0) this.finished.push(describeFinish(run, this.#job.options));
  }

  /** A lease that is still running may be a dead job's. Either it is renewed or it runs out, and this waits to see which. */
  async #isAbandoned(stored: StoredRun): Promise<boolean> {
    const isFound = this.#found.some((each) => isDeepStrictEqual(each, stored));
    if (!isFound) return stored.lease !== undefined && Date.parse(stored.lease.until) <= Date.now();
    const until = Math.min(Date.parse(stored.lease?.until ?? '') || 0, Date.now() + LEASE_MS);
    const isUnchanged = (): boolean => this.#progress.state.runs.some((each) => isDeepStrictEqual(each, stored));
    if (until > Date.now()) console.error(`Waiting to see whether the job that has ${nameOf(stored)} is still alive.`);
    while (until > Date.now() && isUnchanged()) await this.#poll();
    return isUnchanged();
  }

  /** A flag is for the oldest run that was cut off. Failing that, it is for the oldest that needs one, or else of all. */
  #isDecisionFor(stored: StoredRun): boolean {
    const isCutOff = ({ steps }: StoredRun): boolean =>
      steps.some(({ state }) => state === 'waiting' || state === 'running');
    const urgency = (run: StoredRun): number => (goesOnByItself(run) ? 0 : isCutOff(run) ? 2 : 1);
    return this.#found.every((each) => each.state === 'cancelled' || urgency(each) <= urgency(stored));
  }

  /** GitHub is asked which there are, so it does not matter which push this job is for. */
  async #tagMerged({ key, actions }: Subscription): Promise<void> {
    for (const merge of await findDueLandings(this.#job)) {
      const workload = pullRequestWorkload('pull_request_merged', this.#origin, merge, 'job');
      const run = newRun(merge.number, workload, key, planSteps(actions));
      const { landed, runs } = this.#progress.state;
      if (this.#done.has(runKey(run)) || runs.some((each) => runKey(each) === runKey(run))) continue;
      await this.#carryOutAll(
        { runs: [run], mark: { landed: merge.merge.commit }, basedOn: { landed, runs: [] } },
        true,
      );
    }
  }

  /** It is not stored, since the next job does the same from the start. The pull request's branch moves by compare-and-swap. */
  async #propose({ key, actions }: Subscription): Promise<void> {
    const { branch, options } = this.#job;
    const workload = options.now
      ? this.#request()
      : pushWorkload(this.#job, { commit: await branch.tip(), message: '' });
    const run = newRun(0, workload, key, planSteps(actions));
    await this.#carryOut(run, this.#stopping);
    const proposing = run.steps.find(({ phase, state }) => phase === 'commit' && state === 'succeeded');
    if (options.dryRun) this.outlook = proposing?.reason ?? undefined;
  }

  async #releaseMerges(): Promise<void> {
    const merges = await findDueMerges(this.#job);
    let { seen } = this.#progress.state;
    // The mark is a commit, so the layers of a stack that share one are taken in together.
    for (const [commit, layers] of byMergeCommit(merges)) {
      const runs: RunRecord[] = [];
      for (const layer of layers)
        runs.push(...(await this.#runsFor(pullRequestWorkload('pull_request_merged', this.#origin, layer, 'job'))));
      const wanted = { runs, mark: { seen: commit }, basedOn: { seen, runs: [] } };
      // The last merge's mark is for those before it too.
      if (await this.#carryOutAll(wanted, commit !== merges.at(-1)?.merge.commit)) seen = commit;
    }
  }

  async #releasePush(): Promise<void> {
    const update = await findDuePush(this.#job);
    if (!update) return;
    const basedOn = { updated: this.#progress.state.updated, runs: [] };
    const runs = await this.#runsFor(pushWorkload(this.#job, update));
    // The components that were not named are still due.
    const mark = this.#job.options.only.length > 0 ? undefined : { updated: update.commit };
    await this.#carryOutAll({ runs, mark, basedOn }, true);
  }

  async #releasePending(): Promise<void> {
    await this.#carryOutAll({ runs: await this.#runsFor(this.#request()), basedOn: { runs: [] } }, true);
  }

  #request(): Workload {
    const requester = this.#job.settings.environment.GITHUB_ACTOR ?? 'a CI job';
    return releaseRequestWorkload(this.#origin, { requester }, randomUUID());
  }

  get #origin(): Origin {
    return { repository: this.#job.repository, branch: this.#job.branch.name };
  }

  async #runsFor(workload: Workload): Promise<RunRecord[]> {
    await this.#awaitEarlierMerges();
    const subscriptions = await subscriptionsFor(this.#job, workload);
    const id = workload.pullRequests[0]?.number ?? 0;
    return subscriptions.map(({ key, actions }) => newRun(id, workload, key, planSteps(actions)));
  }

  /** Versions go in the order of the merges, so this job's turn comes once a living job has pushed what it has taken in. */
  async #awaitEarlierMerges(): Promise<void> {
    const isAhead = ({ lease, steps }: StoredRun): boolean =>
      Date.parse(lease?.until ?? '') > Date.now() &&
      steps.some((step) => step.phase === 'commit' && step.state === 'queued');
    if (!isForReal(this.#job.options) || !this.#progress.state.runs.some(isAhead)) return;
    console.error('Waiting for another job to release an earlier merge.');
    while (this.#progress.state.runs.some(isAhead)) await this.#poll();
    throw new RaceLost();
  }

  async #poll(): Promise<void> {
    await sleep(POLL_MS, undefined, { signal: this.#stopping });
    await this.#progress.refresh();
    this.#job.branch.forgetTip();
  }

  /** With `isOptional`, runs that have had nothing to do leave no mark, which spares a push. False if so. */
  async #carryOutAll(wanted: WantedRuns, isOptional = false): Promise<boolean> {
    const work = async (signal: AbortSignal): Promise<void> => {
      // The list grows, and the progress ref stores the runs that follow together with the end of the one before.
      for (const run of wanted.runs) {
        if (isUnderWay(run)) await this.#carryOut(run, signal);
        wanted.runs.push(...takeFollowUps(this.#job, run));
        this.#done.add(runKey(run));
      }
    };
    if (!isForReal(this.#job.options)) return work(this.#stopping).then(() => false);
    let isStored = true;
    await this.#progress.holding(
      { ...wanted, hasFollowUps: releaseSubscriptions(this.#job).length > 0 },
      async (lost) => {
        try {
          await work(AbortSignal.any([lost, this.#stopping]));
        } catch (fault) {
          // If even this fails, the lease runs out and the next job takes over from the last step that was stored.
          if (!lost.aborted) await this.#progress.save(true).catch(() => undefined);
          throw lost.aborted ? lost.reason : fault;
        }
        isStored = !isOptional || !wanted.runs.every((run) => this.#wasIdle(run));
        if (isStored) await this.#progress.save(true);
      },
    );
    return isStored;
  }

  #wasIdle(run: RunRecord): boolean {
    const isStored = this.#progress.state.runs.some((each) => runKey(each) === runKey(run));
    return !isStored && run.state !== 'cancelled' && run.steps.every(({ state }) => state === 'skipped');
  }

  async #carryOut(run: RunRecord, signal: AbortSignal): Promise<void> {
    const execution = new Execution(jobPorts(this.#job, this.#workplace, run, signal), run);
    console.error(`=== ${nameOf(run)}`);
    run.state = 'running';
    await this.#workplace.prepareFor(this.#job.config, run);
    try {
      await this.#throughPassingFaults(execution);
      concludeRun(execution);
    } catch (fault) {
      signal.throwIfAborted();
      if (!(fault instanceof LastingFault)) throw fault;
      if (fault instanceof Cancelled) this.#job.warn(fault.message);
      if (fault instanceof Cancelled) cancelRun(execution, fault.message);
      else failRun(execution, fault.message, fault);
    } finally {
      printLog(process.stderr, await execution.log.take());
      for (const effect of execution.effects.splice(0)) this.#workplace.note(effect);
    }
    if (goesOnByItself(run)) this.waits.push(describeWait(run));
    else if (needsPerson(run.state)) this.problems.push(describeStop(run));
  }

  async #throughPassingFaults(execution: Execution, faults = 0): Promise<void> {
    try {
      await carryOut(execution);
    } catch (fault) {
      const waitMs = backoffMs(faults + 1, fault);
      if (!(fault instanceof PassingFault) || faults === MOST_RETRIES || waitMs > LEASE_MS * 4) throw fault;
      execution.log.line(`${fault.message}\nIt will be tried again in ${formatDuration(waitMs)}.`);
      await sleep(waitMs, undefined, { signal: execution.ports.signal });
      this.#job.branch.forgetTip();
      await this.#throughPassingFaults(execution, faults + 1);
    }
  }
}
