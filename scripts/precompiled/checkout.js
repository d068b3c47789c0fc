// A small monorepo with a release pending.
import { spawnSync } from 'node:child_process';

export const FILES = {
  '.expeditor/config.yml': `release:
  bump_from: changesets
subscriptions:
  - workload: branch_updated:{{agent_id}}:*
    actions:
      - built_in:bump_version
      - built_in:update_version_files
      - built_in:update_changelog
`,
  '.changeset/fix.md': '---\nlibrary: minor\n---\n\nAdd an option\n',
  'package.json': '{ "private": true, "workspaces": ["packages/*"] }\n',
  'packages/app/package.json': '{ "name": "app", "version": "1.0.0", "dependencies": { "library": "~1.0.0" } }\n',
  'packages/library/package.json': '{ "name": "library", "version": "1.0.0" }\n',
  'packages/library/CHANGELOG.md': '# library\n\n## 1.0.0\n\n### Major Changes\n\n- The first release\n',
};

/** Makes the current directory a checkout, with its origin beside it. */
export function makeCheckout() {
  const git = (...args) => spawnSync('git', args, { stdio: 'ignore' });
  git('init', '--initial-branch=main');
  git('add', '.');
  git('-c', 'user.name=build', '-c', 'user.email=build@example.com', 'commit', '--message=Begin');
  git('tag', 'library@1.0.0');
  git('clone', '--bare', '.', '../origin.git');
  git('remote', 'add', 'origin', '../origin.git');
}
