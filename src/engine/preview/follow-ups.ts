import { actionOf, planSteps } from '../../actions/steps.ts';
import { findComponents } from '../../config/components.ts';
import type { Component } from '../../release/component.ts';
import { judgeStep } from '../../release/runs/filters.ts';
import type { Step } from '../../release/runs/run.ts';
import { matchesWorkload, type Subscription } from '../../release/workloads/subscription.ts';
import { versionReleasedWorkload } from '../../release/workloads/version-released.ts';
import { type Workload, workloadVariables } from '../../release/workloads/workload.ts';
import { Draft } from './draft.ts';
import { predictedReleases } from './index.ts';
import type { Prediction, Situation } from './types.ts';

// What `version_released` would start. A monorepo has such a run for each of hundreds of releases, and nearly all of
// their steps act outside the files. So no run is previewed: each step is only asked whether it would be skipped.

export interface FollowUp {
  subscription: Subscription;
  steps: FollowingStep[];
}

export interface FollowingStep extends Step {
  /** Those for whose release it would run. With none, it is skipped. */
  components: string[];
}

interface Released {
  workload: Workload;
  component: Component;
}

export async function predictFollowUps(situation: Situation, prediction: Prediction): Promise<FollowUp[]> {
  const { config, repository, agent } = situation;
  const workloads = predictedReleases(prediction).map((release) =>
    versionReleasedWorkload({ repository, branch: agent.branch }, release, '', { chain: [] }),
  );
  const heardBy = ({ pattern }: Subscription): Workload[] =>
    workloads.filter((workload) => matchesWorkload(pattern, agent, workload));
  const subscriptions = config.subscriptions.filter((each) => heardBy(each).length > 0);
  if (subscriptions.length === 0) return [];

  const components = await findComponents(config, repository, new Draft(situation.files));
  const byPath = new Map(components.map((component) => [component.path, component]));
  const followUps: FollowUp[] = [];
  for (const subscription of subscriptions) {
    const released = heardBy(subscription).flatMap((workload) => {
      const component = byPath.get(workload.metadata.component_path ?? '');
      return component ? [{ workload, component }] : [];
    });
    followUps.push({ subscription, steps: await judgeSteps(situation, subscription, released, components) });
  }
  return followUps;
}

async function judgeSteps(
  { config, agent, lookups, files }: Situation,
  { key, actions }: Subscription,
  released: Released[],
  all: Component[],
): Promise<FollowingStep[]> {
  const context = { config, files: new Draft(files), components: async () => all };
  const steps = planSteps(actions).flatMap((step): FollowingStep | [] =>
    step.phase === 'commit' ? [] : { ...step, state: 'skipped', components: [] },
  );
  for (const { workload, component } of released) {
    const earlier: Step[] = [];
    const facts = { workload, variables: workloadVariables(workload, agent, key), earlier, lookups };
    for (const step of steps) {
      const skip =
        (await judgeStep(step, facts)).skip ?? (await actionOf(step)?.whyNotFor?.({ ...context, component }));
      earlier.push({ ...step, state: skip ? 'skipped' : 'succeeded' });
      if (skip) step.reason ??= skip;
      else step.components.push(component.name);
    }
  }
  return steps.map((step) =>
    step.components.length > 0 ? { ...step, state: 'succeeded', reason: actionOf(step)?.summary ?? null } : step,
  );
}
