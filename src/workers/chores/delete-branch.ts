import type { DeleteBranch } from '../../features/chores/chore.ts';
import type { ChoreContext } from '../../features/chores/context.ts';
import { getRepository } from '../../store/repositories.ts';

export async function deleteMergedBranch(context: ChoreContext, chore: DeleteBranch): Promise<void> {
  const { services, repository, github } = context;
  const reason = await reasonToKeep(context, chore);
  if (reason) services.log.info(`${repository.fullName}: the merged branch ${chore.branch} stays, because ${reason}.`);
  else await github.deleteBranch(chore.branch);
}

/** GitHub deletes a branch wherever it stands, so its tip is the last thing looked at. */
async function reasonToKeep(context: ChoreContext, { branch, commit }: DeleteBranch): Promise<string | undefined> {
  const { services, repository, github } = context;
  if (branch === repository.defaultBranch) return 'it is the default branch';
  const { scan } = await getRepository(services.database, repository.id);
  if (scan.releaseBranches.some(({ name }) => name === branch)) return 'it is a release branch';
  const [dependent] = await github.openPullRequestsInto(branch);
  if (dependent) return `pull request #${dependent.number} is based on it`;
  const tip = (await github.remote.branches()).get(branch);
  return tip !== undefined && tip !== commit ? 'it has moved on since the merge' : undefined;
}
