import { z } from 'zod';
import { LastingFault } from '../release/faults.ts';
import { type Action, defineAction } from './action.ts';

/** An action of Chef's Expeditor that we know but do not carry out. It fails after the commit, so the release stands. */
export function unavailable(summary: string): Action {
  return defineAction({
    summary,
    phase: 'post-commit',
    effect: 'unavailable',
    options: z.looseObject({}),
    async run({ action }) {
      throw new LastingFault(
        `${action} is not available in this release of Expeditor. Remove it, or replace it with a bash action.`,
      );
    },
  });
}

export const unavailableActions: [string, Action][] = [
  ['built_in:build_gem', unavailable('Builds the gems.')],
  ['built_in:publish_rubygems', unavailable('Publishes the gems.')],
  ['trigger_pipeline', unavailable('Starts a build.')],
];
