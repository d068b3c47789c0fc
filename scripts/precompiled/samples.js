import { spawnSync } from 'node:child_process';
import { sampleFiles } from '../../build/demo/sample.js';

/** A small monorepo with a release pending. */
const MONOREPO = {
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
function makeCheckout() {
  const git = (...args) => spawnSync('git', args, { stdio: 'ignore' });
  git('init', '--initial-branch=main');
  git('add', '.');
  git('-c', 'user.name=build', '-c', 'user.email=build@example.com', 'commit', '--message=Begin');
  git('tag', 'library@1.0.0');
  git('clone', '--bare', '.', '../origin.git');
  git('remote', 'add', 'origin', '../origin.git');
}

/** The commands that the build runs once to save their compiled code, each with what it runs on. */
export const SAMPLES = {
  validate: { files: sampleFiles },
  release: { files: MONOREPO, prepare: makeCheckout },
  plan: { files: MONOREPO, prepare: makeCheckout },
  // A build should not wait for a database or listen on a port. With a file for its data directory, the server loads its
  // code and then stops.
  serve: { files: { '.env': 'EXPEDITOR_DATA_DIR=file\n', file: '' } },
};
