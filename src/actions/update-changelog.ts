import { z } from 'zod';
import { updateChangelog as addItem } from '../release/changelog/index.ts';
import { defineAction, skipped } from './action.ts';
import { editChangelog, versionIn, versionSetByPullRequest } from './release-files.ts';

export const updateChangelog = defineAction({
  summary: 'Adds the merged pull request to the changelog.',
  phase: 'pre-commit',
  effect: 'files',
  options: z.strictObject({}),
  async run(context) {
    const { pullRequests, config, files, date } = context;
    const [pullRequest] = pullRequests;
    if (!pullRequest) return skipped('The workload is not a merged pull request.');
    const released = context.release?.version ?? (await versionSetByPullRequest(context));
    const version = released ?? versionIn(config.github.version_file, await files.read(config.github.version_file));
    const change = { pullRequest, version, versioned: released !== undefined, date };
    return editChangelog(context, `with details from pull request #${pullRequest.number}`, (text, settings) =>
      addItem(text, change, settings),
    );
  },
});
