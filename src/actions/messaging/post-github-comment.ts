import { z } from 'zod';
import { defineAction, skipped } from '../action.ts';
import { NO_PULL_REQUEST, ownPullRequests, renderArgument } from './messages.ts';

export const postGitHubComment = defineAction({
  summary: 'Comments on the pull request, once, from a Mustache template.',
  argument: 'template',
  phase: 'post-commit',
  effect: 'outside',
  options: z.strictObject({}),
  async run(context) {
    const pullRequests = ownPullRequests(context);
    if (pullRequests.length === 0) return skipped(NO_PULL_REQUEST);
    const { github, key } = context.outside();
    const reasons: string[] = [];
    for (const { number, title, description, author, url } of pullRequests) {
      // A staged workload's variables are those of its newest pull request alone.
      const body = await renderArgument(context, { number: String(number), title, description, author, url });
      if (!body) continue;
      const { created } = await github.commentOnce(number, { key, body });
      reasons.push(created ? `Commented on #${number}.` : `#${number} has the comment already.`);
    }
    return reasons.length > 0
      ? { state: 'succeeded', reason: reasons.join(' ') }
      : skipped('The template gives no text.');
  },
});
