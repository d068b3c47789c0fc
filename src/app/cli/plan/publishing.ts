import {
  describeObstacles,
  needsAnything,
  obstaclesInConfig,
  type Publishing,
} from '../../../actions/publishing/needs.ts';
import { readEnvironment } from '../../../config/settings/environment.ts';
import { readPolicy } from '../../../config/settings/policy.ts';
import { Draft } from '../../../engine/preview/draft.ts';
import type { Situation } from '../../../engine/preview/types.ts';
import { LastingFault } from '../../../lib/faults.ts';
import type { Subscription } from '../../../release/workloads/subscription.ts';
import { projectId } from '../../../release/workloads/template.ts';
import { ownPublisher } from '../own-publisher.ts';

/** A plan does not wait for a registry that is slow. */
const LONGEST_LOOK_MS = 10_000;

/** Publishing as it would go from this machine, under the policy file if `EXPEDITOR_POLICY` names one. */
export function publishingFromHere({ agent }: Pick<Situation, 'agent'>): Publishing {
  const environment = readEnvironment();
  const project = projectId(agent);
  const publisher = ownPublisher(environment, {
    project,
    resolveSecrets: () => Promise.reject(new LastingFault('A plan does not reach Vault.')),
    addSecret: () => undefined,
    signal: AbortSignal.timeout(LONGEST_LOOK_MS),
  });
  const policy = environment.EXPEDITOR_POLICY ? readPolicy(environment.EXPEDITOR_POLICY) : undefined;
  // What is lacking is told once for all the runs, by `obstaclesHere`.
  return { publisher: { ...publisher, grants: policy?.grantsOf(project) ?? publisher.grants }, warn: () => undefined };
}

/** What this machine lacks for the subscriptions that would run. */
export async function obstaclesHere(situation: Situation, subscriptions: Subscription[]): Promise<string[]> {
  if (!needsAnything(situation.config)) return [];
  const context = { ...situation, files: new Draft(situation.files) };
  const obstacles = await obstaclesInConfig(publishingFromHere(situation), context, subscriptions).catch(
    (fault: unknown) => {
      // Components that cannot be read are for the plan itself to report.
      if (fault instanceof LastingFault) return [];
      throw fault;
    },
  );
  return describeObstacles(obstacles);
}
