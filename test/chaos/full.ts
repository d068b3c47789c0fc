// What `npm run chaos` runs. docs/how-it-works/development.md lists the variables.
import { randomInt } from 'node:crypto';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { SETUPS } from './fleet.ts';
import { runChaos } from './run.ts';

const whole = (least, otherwise) => z.coerce.number().int().min(least).default(otherwise);
const variables = z.object({
  CHAOS_SETUP: z.enum(Object.keys(SETUPS)).optional(),
  CHAOS_VIA: z.enum(['push', 'pull_request']).optional(),
  CHAOS_SEED: whole(0, randomInt(1_000_000)),
  CHAOS_MERGES: whole(1, 1000),
  CHAOS_KILLS: whole(0, 100),
  CHAOS_REPOSITORIES: whole(1, 10),
});
const {
  CHAOS_SETUP: only,
  CHAOS_VIA: via,
  CHAOS_SEED: seed,
  CHAOS_MERGES: merges,
  CHAOS_KILLS: kills,
  CHAOS_REPOSITORIES: repositories,
} = variables.parse(process.env);

test.each(only ? [only] : Object.keys(SETUPS))('%s: nothing is lost and nothing is done twice', async (setup) => {
  const print = (line) => process.stderr.write(`${setup}: ${line}\n`);
  print(`${merges} merges and ${kills} kills over ${repositories} repositories, with CHAOS_SEED=${seed}`);
  const options = { setup, via, seed, merges, kills, repositories, catchUpSeconds: 10, print };
  const { problems, tally, seconds } = await runChaos(options);
  for (const what of Object.keys(tally).sort()) print(`${String(tally[what]).padStart(6)} ${what}`);
  print(`${problems.length} problems, in ${seconds} s`);
  expect(problems).toEqual([]);
});
