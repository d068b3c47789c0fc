import { z } from 'zod';
import { secretMap } from '../../config/secrets-schema.ts';
import { LastingFault } from '../../lib/faults.ts';
import { fillTemplate } from '../../release/workloads/template.ts';
import { purgeKey } from '../../services/registries/fastly.ts';
import { defineAction } from '../action.ts';

/** Fastly's rule for a key. With a space it would be two, and one of only dots is a mistake. */
const SURROGATE_KEY = /^(?!\.+$)[!-~]{1,1024}$/;

export const purgeFastly = defineAction({
  summary: 'Purges a surrogate key from [Fastly](../how-to/publish-images.md#purging-a-cdn).',
  argument: 'name',
  phase: 'post-commit',
  effect: 'outside',
  options: z.strictObject({
    secrets: secretMap.optional().describe("`FASTLY_SERVICE_ID` and `FASTLY_API_TOKEN`, in place of the server's."),
  }),
  async run({ argument, variables, move: { target }, outside }, { secrets }) {
    // Configs use either name for the channel, whichever of them the workload has.
    const key = fillTemplate(argument, { channel: target, target_channel: target, ...variables }).trim();
    const unfilled = /\{\{ ?\w+ ?\}\}/.exec(key)?.[0];
    if (unfilled) throw new LastingFault(`This workload has no ${unfilled} for the key. Correct the action.`);
    if (!SURROGATE_KEY.test(key)) {
      throw new LastingFault(
        `"${key.slice(0, 100)}" is not a surrogate key. Use up to 1024 ASCII characters and no space.`,
      );
    }
    await outside().withRegistry({ kind: 'fastly', name: key, secrets }, (fastly) => purgeKey(fastly, key));
    return { state: 'succeeded', reason: `Purged ${key} from Fastly.` };
  },
});
