import type { FileChange, MergeHistory } from '../../actions/action.ts';
import { isBotCommit, readTrailers } from '../../release/repositories/commit-message.ts';
import type { MergedPullRequest } from '../../release/repositories/pull-request.ts';
import { unfinishedWorkloads } from '../../store/journal/inbox.ts';
import { catchUp } from '../discovery/catch-up.ts';
import { type BotCommit, Landing, mergesInto } from '../history.ts';
import type { Turn } from '../turn.ts';
import type { RunRecord } from './record.ts';

/** Nothing unless the workload is about merges into the project. `made` are the bot's other commits for it. */
export function mergeHistory({ run, turn }: RunRecord, tip: string, made: BotCommit[]): MergeHistory | undefined {
  const { branch } = turn;
  const merges = mergesInto(branch, run.workload);
  const last = merges.at(-1)?.merge.commit;
  if (!last) return undefined;
  const landings = merges.map((pullRequest) => new Landing(branch, pullRequest));
  const after = ['--first-parent', '--ignore-missing', tip, `^${last}`];
  return {
    changesTo: (path) => changesTo(landings, path),
    hasOtherCommit: made.length > 0,
    hasTag: async (name) => (await branch.clone.objects.read(`refs/tags/${name}`)) !== undefined,
    since: {
      releasedAs: made.find(({ trailers }) => trailers.version)?.trailers.version,
      untagged: run.version ?? undefined,
      async laterChangesTo(path) {
        const edits = tip === last ? [] : await branch.clone.log(after, [path]);
        if (edits.every((commit) => isBotCommit(commit))) return [];
        // After a crash or a lost race, the tip may hold a merge that came after the last catch-up.
        await catchUp(turn.services, turn.project, branch);
        const later = await unreleasedAmong(
          turn,
          (await branch.clone.log(['--reverse', ...after])).map(({ id }) => id),
        );
        return changesTo(
          later.map((pullRequest) => new Landing(branch, pullRequest)),
          path,
        );
      },
      isOvertaken: async () =>
        (await branch.clone.log(after)).some((commit) => isBotCommit(commit) && readTrailers(commit.message)?.version),
    },
  };
}

async function changesTo(landings: Landing[], path: string): Promise<FileChange[]> {
  const changes = await Promise.all(landings.map((landing) => landing.change(path)));
  return changes.flatMap(({ before, after }) =>
    after && !(before && Buffer.compare(before, after) === 0) ? [{ before, after }] : [],
  );
}

/** The merges with one of these commits that have yet to be released, in the order of the commits. */
async function unreleasedAmong({ services, project, branch }: Turn, commits: string[]): Promise<MergedPullRequest[]> {
  const merges = (await unfinishedWorkloads(services.database, project.key)).flatMap((workload) =>
    mergesInto(branch, workload),
  );
  return commits.flatMap((commit) => merges.find(({ merge }) => merge.commit === commit) ?? []);
}
