import { releaseSettings } from '../../../config/components.ts';
import { bumps } from '../../../config/via.ts';
import type { FollowUp } from '../../../engine/preview/follow-ups.ts';
import { predictedRelease, predictedReleases, predictedSkips, wouldFail } from '../../../engine/preview/index.ts';
import { componentTable, describeOptions, describeRelease, describeState } from '../../../engine/preview/text.ts';
import type { PredictedRun, Prediction, Situation } from '../../../engine/preview/types.ts';
import { unifiedDiff } from '../../../lib/diff.ts';
import { harmless, listSome } from '../../../lib/text.ts';
import { RELEASE_REQUESTED } from '../../../release/workloads/release-request.ts';
import { projectId } from '../../../release/workloads/template.ts';
import { table } from '../print.ts';

const OBSTACLES = 'It could not be published from this machine. Check that the one which releases has what is missing:';

/** To say that no version is tagged would hide the merges that the next job releases. */
const NOT_ON_REQUEST =
  'This config does not release on request, but merges may be due. To see them, run expeditor release --dry-run.\n' +
  'Without a GITHUB_TOKEN, add --no-push.';

const MOST_NAMED = 5;

export interface Plan {
  situation: Situation;
  prediction: Prediction;
  followUps: FollowUp[];
  assumptions: string[];
  /** What would keep this machine from building or publishing. */
  obstacles: string[];
}

export function formatPlan({ situation, prediction, followUps, assumptions, obstacles }: Plan): string {
  const { stagingArea, runs } = prediction;
  const isUnheard = runs.length === 0 && situation.workload.event === RELEASE_REQUESTED;
  const versions = prediction.hasComponents ? describeComponents(prediction) : describeVersion(prediction);
  const paragraphs = [
    describeWorkload(situation),
    stagingArea && `It goes into the staging area ${stagingArea}. This is what follows when the area releases it.`,
    runs.length === 0 && `No subscription matches ${stagingArea ? 'that release' : situation.workload.id}.`,
    ...runs.map((run) => `Subscription ${formatRun(run)}`),
    isUnheard && situation.config.subscriptions.some(bumps) ? NOT_ON_REQUEST : versions,
    ...followUps.map((each) => formatFollowUp(each, prediction)),
    obstacles.length > 0 && [OBSTACLES, ...obstacles].join('\n  - '),
    assumptions.length > 0 && ['Assumed:', ...assumptions].join('\n  - '),
    // The last line may be an empty one of context, so only its line end goes.
    runs.map(diffOf).join('').slice(0, -1),
  ];
  return paragraphs.filter(Boolean).join('\n\n');
}

export function planAsJson({ situation, prediction, followUps, assumptions, obstacles }: Plan): object {
  const release = predictedRelease(prediction);
  return {
    project: projectId(situation.agent),
    workload: situation.workload.id,
    via: prediction.via,
    stagingArea: prediction.stagingArea ?? null,
    currentVersion: (prediction.hasComponents ? release?.previous : prediction.version) ?? null,
    nextVersion: release?.version ?? null,
    tag: release && !release.isUntagged ? release.tag : null,
    releases: predictedReleases(prediction).map(({ component, path, previous, version, tag, isUntagged, reason }) => ({
      ...{ component, path, previous: previous ?? null, version },
      ...{ tag: isUntagged ? null : tag, reason },
    })),
    skipped: predictedSkips(prediction).map(({ component, reason }) => ({ component, reason })),
    runs: prediction.runs.map(runAsJson),
    followUps: followUps.map(({ subscription, steps }) => ({
      subscription: subscription.key,
      steps: steps.map(({ action, state, reason, components }) => ({ action, state, reason, components })),
    })),
    assumptions,
    obstacles,
    findings: situation.findings,
  };
}

function runAsJson(run: PredictedRun): object {
  const { subscription, steps, commit } = run;
  return {
    subscription: subscription.key,
    state: wouldFail(run) ? 'failed' : 'succeeded',
    delayMs: subscription.delayMs ?? null,
    pullRequest: subscription.pullRequest !== undefined,
    steps: steps.map(({ action, phase, state, reason, assumed = false }) => ({
      action,
      phase,
      state,
      reason,
      assumed,
    })),
    subject: commit?.subject ?? null,
    files: commit?.changes.map(({ path }) => path) ?? [],
    diff: diffOf(run),
  };
}

function describeWorkload({ workload, agent, config, isUntitled }: Situation): string {
  const { promotion, pullRequests } = workload;
  const [pullRequest] = pullRequests;
  if (isUntitled && releaseSettings(config).bump.from === 'commits')
    return `Pushing this checkout to ${projectId(agent)}`;
  if (!pullRequest && !promotion) return `Releasing what is pending in ${projectId(agent)}`;
  if (!pullRequest) {
    return `Promoting ${promotion?.promotable} of ${projectId(agent)} from ${promotion?.sourceChannel} to ${promotion?.targetChannel}`;
  }
  const labels = pullRequest.labels.map((label) => `\n  with the label ${JSON.stringify(label)}`).join('');
  return `Merging #${pullRequest.number} ${JSON.stringify(pullRequest.title)} into ${projectId(agent)}${labels}`;
}

function formatRun({ subscription, steps }: Pick<PredictedRun, 'subscription' | 'steps'>): string {
  const lines = steps.map((step) => {
    const reason = step.reason?.replaceAll('\n', `\n${' '.repeat(14)}`);
    return `${describeState(step).padEnd(10)}  ${step.action}: ${reason}`;
  });
  return [subscription.key, ...describeOptions(subscription), ...lines].join('\n  ');
}

function formatFollowUp({ subscription, steps }: FollowUp, { hasComponents }: Prediction): string {
  const named = steps.map(({ components, ...step }) =>
    hasComponents && components.length > 0
      ? { ...step, reason: `For ${harmless(listSome(components, MOST_NAMED))}.` }
      : step,
  );
  return `After the release, subscription ${formatRun({ subscription, steps: named })}`;
}

function describeVersion(prediction: Prediction): string {
  const release = predictedRelease(prediction);
  const when = prediction.via === 'push' ? '' : ' once the release pull request is merged';
  if (release) return `Version: ${describeRelease(prediction)}, tagged ${release.tag}${when}`;
  return 'Version: no new one is tagged';
}

function describeComponents(prediction: Prediction): string {
  const { rows, rest } = componentTable(prediction);
  const cells = rows.map(({ component, versions, tag, reason }) =>
    [component, versions || '-', tag || '-', reason].map(harmless),
  );
  return [
    rows.length > 0 ? table([['COMPONENT', 'VERSION', 'TAG', 'REASON'], ...cells]) : 'No component is released.',
    ...(rest ? [`${rest} --json lists them all.`] : []),
  ].join('\n');
}

function diffOf({ commit }: PredictedRun): string {
  return commit?.changes.map(unifiedDiff).join('') ?? '';
}
