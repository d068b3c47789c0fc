import { z } from 'zod';
import { LastingFault } from '../../lib/faults.ts';
import { defineAction, skipped } from '../action.ts';
import { textVariables } from './messages.ts';

const MOST_ENDPOINTS = 20;

export const notifyHttp = defineAction({
  summary: 'Posts the workload as signed JSON to each of `beta.notify_http_endpoints`.',
  phase: 'post-commit',
  effect: 'outside',
  options: z.strictObject({}),
  async run(context) {
    const endpoints = [...new Set(context.config.beta.notify_http_endpoints)];
    if (endpoints.length === 0) return skipped('The config lists no beta.notify_http_endpoints.');
    if (endpoints.length > MOST_ENDPOINTS) {
      throw new LastingFault(`beta.notify_http_endpoints lists more than ${MOST_ENDPOINTS} endpoints. Remove some.`);
    }
    const { key, notify } = context.outside();
    const body = JSON.stringify({ ...textVariables(context), delivery: key });
    const deliveries = await Promise.all(endpoints.map((endpoint) => notify(endpoint, body)));
    const reason = deliveries.map((delivery) => delivery.reason).join(' ');
    if (deliveries.some(({ state }) => state === 'refused')) throw new LastingFault(reason);
    // What an endpoint does is not the release's fault, so it stops no later step.
    return { state: deliveries.every(({ state }) => state === 'undelivered') ? 'skipped' : 'succeeded', reason };
  },
});
