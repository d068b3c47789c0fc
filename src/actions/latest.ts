import type { Config } from '../config/schema.ts';
import { summarizeConfig } from '../config/summary.ts';
import { FIRST_CHANNEL, isFinal } from '../release/channels/channels.ts';
import type { Subscription } from '../release/workloads/subscription.ts';
import { actionOf } from './steps.ts';

/**
 * Why what a step publishes from a CI job never becomes `latest`, with the remedy. A job cannot promote, so its releases
 * stay in the first channel. `ofJobs` are the subscriptions that a job runs.
 */
export function whyNeverLatest(step: { action: string }, config: Config, ofJobs: Subscription[]): string | undefined {
  const tagger = actionOf(step)?.latestFrom;
  if (!tagger) return undefined;
  const isListed = ofJobs.some(({ actions }) =>
    actions.some((each) => actionOf(each) === actionOf({ action: tagger })),
  );
  const remedies = [
    ...(isFinal(summarizeConfig(config).channels, FIRST_CHANNEL) ? [] : [`set artifact_channels: [${FIRST_CHANNEL}]`]),
    ...(isListed ? [] : [`list ${tagger} after it`]),
  ];
  if (remedies.length === 0) return undefined;
  return (
    `${step.action} tags a release ${FIRST_CHANNEL} and not latest, so users do not get it by default, and only a server ` +
    `can promote it. If you release only from CI, ${remedies.join(' and ')}.`
  );
}
