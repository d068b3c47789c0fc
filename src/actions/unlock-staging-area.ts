import { z } from 'zod';
import { LastingFault } from '../lib/faults.ts';
import { didYouMean } from '../lib/suggest.ts';
import { fillTemplate } from '../release/workloads/template.ts';
import { defineAction } from './action.ts';

export const unlockStagingArea = defineAction({
  summary: 'Unlocks a staging area, which releases whatever has gathered in it.',
  argument: 'area',
  phase: 'post-commit',
  effect: 'outside',
  needsServer: true,
  options: z.strictObject({}),
  async run({ argument, variables, config }) {
    const area = fillTemplate(argument, variables);
    const names = config.staging_areas.map(({ name }) => name);
    if (names.includes(area)) return { state: 'succeeded', reason: `Unlocked ${area}.`, unlock: area };
    throw new LastingFault(
      `There is no staging area "${area}".${didYouMean(area, names) || ' Declare it under staging_areas.'}`,
    );
  },
});
