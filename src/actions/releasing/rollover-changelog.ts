import { z } from 'zod';
import { rolloverChangelog as rollOver } from '../../release/changelog/index.ts';
import { defineAction, skipped } from '../action.ts';
import { editChangelog } from './release-files.ts';

export const rolloverChangelog = defineAction({
  summary: "Moves the changelog's rollup items, up to the promoted version, into the stable release.",
  phase: 'pre-commit',
  effect: 'files',
  finalOnly: true,
  options: z.strictObject({}),
  async run(context) {
    const { promotion } = context.workload;
    const published = context.variables.version ?? context.variables.pkg_version;
    const version = promotion?.version ?? promotion?.promotable ?? published?.replace(/^v(?=\d)/, '');
    if (version === undefined) return skipped('The workload is not a promotion, and has no version.');
    return editChangelog(context, `to reflect the promotion of ${version}`, (text, settings) =>
      rollOver(text, { version, date: context.date }, settings),
    );
  },
});
