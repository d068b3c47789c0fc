import { z } from 'zod';
import { defineAction } from './action.ts';

export const noop = defineAction({
  summary: 'Does nothing. It holds a place, or tries out a pattern or a filter.',
  argument: 'name',
  phase: 'pre-commit',
  effect: 'outside',
  options: z.strictObject({}),
  run: async () => ({ state: 'succeeded', reason: 'It does nothing.' }),
});
