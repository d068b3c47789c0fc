import { describeFinding, type Finding } from '../../config/findings.ts';
import { summarizeConfig } from '../../config/summary.ts';
import { LastingFault } from '../../lib/faults.ts';
import { isToEarlierChannel, moveOf } from '../../release/channels/move.ts';
import type { PullRequest } from '../../release/repositories/pull-request.ts';
import { judgeStep } from '../../release/runs/filters.ts';
import type { Subscription } from '../../release/workloads/subscription.ts';
import { workloadVariables } from '../../release/workloads/workload.ts';
import { type Outcome, type Release, type ScriptResult, skipped } from '../action.ts';
import { actions } from '../index.ts';
import { isScript, performStep, planSteps, splitAction } from '../steps.ts';
import type { Draft } from './files.ts';
import type { PredictedCommit, PredictedRun, PredictedStep, ScriptRequest, Situation } from './types.ts';

const QUIET_SUCCESS: ScriptResult = { status: 0, timedOut: false, timeoutMs: 0, changedFiles: false, lastLines: '' };

/** What the steps of one predicted run share. */
interface Stage {
  situation: Situation;
  subscription: Subscription;
  steps: PredictedStep[];
  draft: Draft;
  hasOtherCommit: boolean;
  subject?: string | undefined;
  release?: Release | undefined;
  commit?: PredictedCommit;
}

/** Goes through a subscription's steps as the worker does, with the draft for a checkout. */
export async function predictRun(
  situation: Situation,
  subscription: Subscription,
  draft: Draft,
  hasOtherCommit: boolean,
): Promise<PredictedRun> {
  const errors = situation.findings.filter((finding) => isErrorIn(subscription, finding));
  const steps: PredictedStep[] = planSteps(subscription.actions);
  const stage: Stage = { situation, subscription, steps, draft, hasOtherCommit };
  if (errors.length > 0) failOn(errors, steps);
  else for (const step of steps) await advance(stage, step);
  return { subscription, steps, commit: stage.commit };
}

function isErrorIn({ key }: Subscription, { severity, subscription }: Finding): boolean {
  return severity === 'error' && subscription === key;
}

/** No step starts. The failure is put down to the one that a finding is about, or else to the first. */
function failOn(errors: Finding[], steps: PredictedStep[]): void {
  const blamed = steps.find((step) => errors.some(({ action }) => action === step.action)) ?? steps[0];
  const failure = { state: 'failed', reason: errors.map(describeFinding).join('\n') };
  for (const step of steps) Object.assign(step, step === blamed ? failure : skipped('The subscription has an error.'));
}

async function advance(stage: Stage, step: PredictedStep): Promise<void> {
  const { workload, agent, lookups } = stage.situation;
  const earlier = stage.steps.slice(0, stage.steps.indexOf(step));
  const variables = workloadVariables(workload, agent);
  try {
    const { skip, pullRequests } = await judgeStep(step, { workload, variables, earlier, lookups });
    const { state, reason } = skip ? skipped(skip) : await perform(stage, step, pullRequests);
    Object.assign(step, { state, reason });
  } catch (fault) {
    if (!(fault instanceof LastingFault)) throw fault;
    Object.assign(step, { state: 'failed', reason: fault.message });
  }
}

async function perform(stage: Stage, step: PredictedStep, pullRequests: PullRequest[]): Promise<Outcome> {
  if (step.phase === 'commit') return commit(stage);
  const action = actions.get(splitAction(step.action).key);
  const { situation, draft, hasOtherCommit } = stage;
  const { workload, agent, repository, config, date, changesTo } = situation;
  const move = moveOf(workload, summarizeConfig(config).channels, stage.release?.version);
  const isTooEarly = action?.finalOnly && isToEarlierChannel(move);
  if (action?.effect === 'outside' && !isTooEarly) return assume(step, action.summary);

  const variables = workloadVariables(workload, agent);
  const runScript = step.phase === 'pre-commit' ? situation.runScript : undefined;
  const outcome = await performStep(step, {
    workload,
    pullRequests,
    variables,
    repository,
    config,
    date,
    files: draft,
    merge: changesTo && { changesTo, hasOtherCommit, hasTag: async (tag) => (await situation.hasTag?.(tag)) ?? false },
    release: stage.release,
    move,
    async runScript(request) {
      await requireScript(draft, request);
      return runScript?.(request, variables, draft) ?? QUIET_SUCCESS;
    },
    outside() {
      throw new Error(`${step.action} reached outside the files in a prediction.`);
    },
  });
  if (action?.effect === 'unknown' && !runScript) return assume(step, 'The script was not run for this prediction.');
  if (outcome.release) step.releases = true;
  stage.subject ??= outcome.subject;
  stage.release ??= outcome.release;
  return outcome;
}

function assume(step: PredictedStep, reason: string): Outcome {
  step.assumed = true;
  return { state: 'succeeded', reason };
}

async function requireScript(draft: Draft, { path }: ScriptRequest): Promise<void> {
  if (await draft.find(path)) return;
  throw new LastingFault(`The script ${path} does not exist. Add it, or correct the action's path in the config.`);
}

async function commit(stage: Stage): Promise<Outcome> {
  const { situation, subscription, draft, steps } = stage;
  // What is only proposed is not tagged.
  const release = subscription.pullRequest ? undefined : stage.release;
  const changes = await draft.changes();
  if (!release && changes.length === 0) {
    const isUnsure = steps.some((step) => step.assumed && isScript(step));
    return skipped(isUnsure ? 'Nothing changes, unless a script changes it.' : 'Nothing changes.');
  }
  if (release && (await situation.hasTag?.(release.tag))) {
    throw new LastingFault(
      `The tag ${release.tag} already exists, and a tag is never moved. Delete it, or raise the version in the version file.`,
    );
  }
  const subject = stage.subject ?? `Record the changes made for ${situation.workload.name}`;
  stage.commit = { subject, release, changes };
  if (subscription.pullRequest) return { state: 'succeeded', reason: `Proposes "${subject}" in a pull request.` };
  const tag = release ? ` with the tag ${release.tag}` : '';
  return { state: 'succeeded', reason: `Pushes "${subject}"${tag} to ${situation.agent.branch}.` };
}
