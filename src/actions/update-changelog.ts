import { z } from 'zod';
import { updateChangelog as addItems, numbersOf } from '../release/changelog/index.ts';
import { defineAction, skipped } from './action.ts';
import { editChangelog, versionIn, versionSetByPullRequest } from './release-files.ts';

export const updateChangelog = defineAction({
  summary: 'Adds the merged pull request to the changelog.',
  phase: 'pre-commit',
  effect: 'files',
  options: z.strictObject({}),
  async run(context) {
    const { config, files, date, repository } = context;
    const merged = context.pullRequests.filter(({ merge }) => merge);
    if (merged.length === 0) return skipped('The workload is not a merged pull request.');
    const pullRequests = merged.filter((each) => each.repository.id === repository.id);
    if (pullRequests.length === 0) return skipped('The pull request belongs to another repository.');

    const released =
      context.release?.version ?? context.merge?.since?.releasedAs ?? (await versionSetByPullRequest(context));
    const version = released ?? versionIn(config.github.version_file, await files.read(config.github.version_file));
    const change = { pullRequests, version, versioned: released !== undefined, date };
    const purpose = `with details from pull request${pullRequests.length > 1 ? 's' : ''} ${numbersOf(pullRequests)}`;
    const outcome = await editChangelog(context, purpose, (text, settings) => addItems(text, change, settings));
    const others = context.pullRequests.length - pullRequests.length;
    if (others === 0) return outcome;
    return { ...outcome, reason: `${outcome.reason} Left out ${others} not merged into this repository.` };
  },
});
