import { existsSync, readFileSync } from 'node:fs';
import { stringify } from 'yaml';
import { MARKERS } from '../../src/demo/sample.ts';

export const CONFIG = '.expeditor/config.yml';
export const MERGED = 'pull_request_merged:{{github_repo}}:{{release_branch}}:*';
export const PROMOTED = 'project_promoted:{{agent_id}}:*';
export const BUMP = 'built_in:bump_version';
export const UPDATE = 'built_in:update_changelog';
export const ROLLOVER = 'built_in:rollover_changelog';

/** The config as a file to commit. `merge` and `promote` are the two usual action sets; all else is config as it is. */
export function config({ merge = [BUMP, UPDATE], promote = [ROLLOVER], github = {}, ...rest } = {}) {
  const subscriptions = [
    { workload: MERGED, actions: merge },
    { workload: PROMOTED, actions: promote },
  ];
  const defaults = { version_tag_format: 'v{{version}}', minor_bump_labels: ['minor'], major_bump_labels: ['major'] };
  return { [CONFIG]: stringify({ github: { ...defaults, ...github }, subscriptions, ...rest }) };
}

export const releaseFiles = { ...config(), VERSION: '1.0.0\n', 'CHANGELOG.md': `# Changelog\n\n${MARKERS}` };

export const states = ({ steps }) => steps.map(({ action, state }) => `${action} ${state}`);
export const step = ({ steps }, action) => steps.find((candidate) => candidate.action === action);
export const tags = async (repository) =>
  (await repository.git('tag', '--sort=version:refname')).split('\n').filter(Boolean);
export const subjects = async (repository, branch = 'main') =>
  (await repository.git('log', '--first-parent', '--reverse', '--format=%s', branch)).split('\n').slice(1);

/** What scripts have appended to a file outside the checkout, to show how often they ran. */
export const linesOf = (path) => (existsSync(path) ? readFileSync(path, 'utf8').trimEnd().split('\n') : []);

/** An interceptor that handles only the first push, and lets everything else through. */
export function onFirstPush(handle) {
  let done = false;
  return (request, next) => {
    if (done || !request.isPush || request.method !== 'POST') return next();
    done = true;
    return handle(next);
  };
}

/** An interceptor that answers the first two reads of a file as an API that has yet to hear of `commit`. */
export function behindGit(repository, commit) {
  let refusals = 0;
  return async ({ path }, next) =>
    path.startsWith(`/repos/${repository.fullName}/contents/`) && refusals++ < 2
      ? Response.json({ message: `No commit found for the ref ${commit}` }, { status: 404 })
      : next();
}

/** All but the one that each released pull request gets. */
export const otherComments = ({ comments }) => comments.filter(({ body }) => !body.startsWith('Released in version'));

export const afterCommit = (script) => ({ [`bash:${script}`]: { post_commit: true } });

/** Tags a commit that is on no branch, and returns it. */
export async function tagElsewhere(repository, name) {
  const identity = ['-c', 'user.name=A', '-c', 'user.email=a@example.com'];
  const commit = await repository.git(...identity, 'commit-tree', 'main^{tree}', '-m', 'Elsewhere');
  await repository.git('tag', name, commit);
  return commit;
}
