import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../../../../config/settings/settings.ts';
import { LastingFault, messageOf } from '../../../../lib/faults.ts';
import { Checkout } from '../../../../services/git/checkout.ts';
import { Clone } from '../../../../services/git/clone.ts';
import { removeTree } from '../../../../services/git/leftovers.ts';
import { treeOf } from '../../../../services/git/objects.ts';
import { requireGitHub, type Services } from '../../../server/services.ts';
import { runningJobIds } from '../../queries/job-line.ts';
import type { Assignment } from '../types.ts';

/**
 * Builds have a clone of their own, so that no run waits for their fetches. A build's first job always fetches, which
 * brings its tag. The others do only on a worker that lacks the commit.
 */
export async function cloneFor({ services, project, build, job }: Assignment): Promise<Clone> {
  const { repository, branch } = project;
  const directory = join(services.settings.dataDir, 'clones', `${repository.id}-builds.git`);
  const clone = new Clone(directory, requireGitHub(services).repository(repository).remote);
  const has = async (name: string): Promise<boolean> => Boolean(await clone.objects.read(name).catch(() => undefined));
  if (job.kind !== 'definition' && (await has(`refs/heads/${branch}`)) && (await has(build.commit))) return clone;
  if (!(await clone.fetch(branch)))
    throw new LastingFault(`The branch ${branch} no longer exists. Restore it, then retry the job.`);
  if (!(await has(build.commit))) await clone.fetchCommit(build.commit);
  return clone;
}

/** A fresh checkout of the build's commit, with a directory beside it that the job does not see. Both go afterwards. */
export async function withCheckout<Result>(
  assignment: Assignment,
  clone: Clone,
  work: (checkout: Checkout, scratch: string) => Promise<Result>,
): Promise<Result> {
  const { services, project, build, job } = assignment;
  const directory = join(checkoutsOf(services.settings), String(job.id));
  try {
    const at = { branch: project.branch, commit: build.commit, tree: await treeOf(clone, build.commit) };
    const checkout = await Checkout.create(clone, services.sandbox, directory, at);
    return await work(checkout, join(checkout.home, '..', 'scratch'));
  } finally {
    await removeTree(directory).catch((fault) =>
      services.log.warn(
        { project: project.id, build: build.id, job: job.id },
        `${directory} is left over: ${messageOf(fault)}`,
      ),
    );
  }
}

/**
 * Removes the checkouts that dead workers left. Others may share the directory, so the journal says which are in use.
 */
export async function removeLeftCheckouts(services: Pick<Services, 'database' | 'settings'>): Promise<void> {
  const names = await readdir(checkoutsOf(services.settings)).catch(() => []);
  const running = names.length > 0 ? await runningJobIds(services.database) : [];
  for (const name of names)
    if (!running.includes(Number(name))) await removeTree(join(checkoutsOf(services.settings), name));
}

function checkoutsOf(settings: Settings): string {
  return join(settings.dataDir, 'work', 'jobs');
}
