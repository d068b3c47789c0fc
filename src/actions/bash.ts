import { posix } from 'node:path';
import { z } from 'zod';
import { accountList, secretsOrFlag } from '../config/secrets-schema.ts';
import { duration, flag, staysInRepository } from '../config/values.ts';
import { formatDuration } from '../lib/duration.ts';
import { LastingFault } from '../lib/faults.ts';
import { fillTemplate } from '../release/workloads/template.ts';
import { defineAction, type ScriptResult } from './action.ts';

const LONGEST_MS = 86_400_000;

export const bash = defineAction({
  summary: 'Runs a script of the repository through bash.',
  argument: 'script',
  phase: 'pre-commit',
  effect: 'unknown',
  options: z.strictObject({
    timeout: duration
      .refine((limit) => limit <= LONGEST_MS, 'must be a day at most')
      .optional()
      .describe('Its time limit, such as `90s` or `2h`.'),
    retry_safe: flag.optional().describe('Whether it may be repeated unasked after a crash or a lost race.'),
    secrets: secretsOrFlag
      .optional()
      .describe(
        'Variables from [Vault](../how-to/use-vault-secrets.md), or `true` to sign `vault` in, as `compat: chef` does by default.',
      ),
    accounts: accountList
      .optional()
      .describe('The [accounts](../how-to/use-vault-secrets.md#accounts) that `aws` and `git` are set up for.'),
  }),
  async run(context, { timeout, secrets, accounts }) {
    // Words are split before templates are filled, so a title stays one argument.
    const words = context.argument.match(/(?:\{\{[^{}]*\}\}|\S)+/g) ?? [];
    const [written = '', ...args] = words.map((word) => fillTemplate(word, context.variables));
    const path = posix.normalize(written);
    if (!staysInRepository(path)) {
      throw new LastingFault(
        `"${written}" is not a path inside the repository. Name the script from the repository's root.`,
      );
    }
    const signIn = secrets === undefined && context.config.compat === 'chef';
    const result = await context.runScript({ path, args, timeoutMs: timeout, secrets, accounts, signIn });
    if (result.status !== 0 || result.timedOut) throw new LastingFault(describeFailure(path, result));
    return result.changedFiles
      ? { state: 'succeeded', reason: 'The script ran and changed files.', subject: `Executed '${path}'` }
      : { state: 'succeeded', reason: 'The script ran.' };
  },
});

function describeFailure(path: string, { status, timedOut, timeoutMs, lastLines }: ScriptResult): string {
  const what = timedOut
    ? `${path} reached its time limit of ${formatDuration(timeoutMs)} and was ended. ` +
      "Retry the run, or skip the step. For later runs, fix the script or raise the action's timeout."
    : `${path} exited with status ${status}.`;
  return `${what}\n${lastLines}`.trim();
}
