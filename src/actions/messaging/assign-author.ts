import { z } from 'zod';
import { defineAction, skipped } from '../action.ts';
import { NO_PULL_REQUEST, ownPullRequests } from './messages.ts';

export const assignAuthor = defineAction({
  summary: 'Assigns the pull request to its author.',
  phase: 'post-commit',
  effect: 'outside',
  options: z.strictObject({}),
  async run(context) {
    const pullRequests = ownPullRequests(context);
    if (pullRequests.length === 0) return skipped(NO_PULL_REQUEST);
    const { github } = context.outside();
    const reasons: string[] = [];
    let assignedAny = false;
    for (const { number, author } of pullRequests) {
      const assigned = await github.assign(number, author);
      reasons.push(
        assigned ? `Assigned #${number} to ${author}.` : `GitHub does not let ${author} be assigned #${number}.`,
      );
      assignedAny ||= assigned;
    }
    return { state: assignedAny ? 'succeeded' : 'skipped', reason: reasons.join(' ') };
  },
});
