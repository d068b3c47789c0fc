import type { BuildView } from '../app/api/builds.ts';
import type { WorkloadView } from '../app/api/views.ts';
import { awaitBuild } from '../app/cli/remote/build.ts';
import type { ApiClient } from '../app/cli/remote/client.ts';
import { awaitWorkload } from '../app/cli/remote/follow.ts';
import type { Files, GitHubStandIn, Repository } from './github/index.ts';
import { MARKERS } from './sample.ts';

const MERGED = `  - workload: pull_request_merged:{{github_repo}}:{{release_branch}}:*
    actions:
      - built_in:bump_version
      - built_in:update_changelog`;

const SHOP: Files = {
  '.expeditor/config.yml': `project:
  alias: shop
github:
  version_tag_format: "v{{version}}"
  minor_bump_labels: [enhancement]
artifact_channels:
  - staging
  - stable:
      approvals: 1
pipelines:
  - deploy
subscriptions:
${MERGED}
      - trigger_pipeline:deploy:
          only_if_labels: [migration]
  - workload: project_promoted:{{agent_id}}:*
    actions:
      - built_in:rollover_changelog
`,
  '.expeditor/deploy.pipeline.yml': `steps:
  - label: Lint
    command: printf '\\033[32mNo problems\\033[0m\\n'
  - label: Test
    command: printf '\\033[32m42 passed\\033[0m, \\033[33m1 skipped\\033[0m\\n'
  - block: Migrate the database?
  - label: Migrate
    command: echo Migrated
`,
  VERSION: '4.7.0\n',
};

const MANUAL: Files = {
  '.expeditor/config.yml': `github:
  version_tag_format: "v{{version}}"
subscriptions:
${MERGED}
      - bash:.expeditor/publish.sh:
          post_commit: true
`,
  '.expeditor/publish.sh': `printf '\\033[1mPublishing %s\\033[0m\\n' "$(cat VERSION)"
if grep -q broken index.md; then
  printf '\\033[31mindex.md links to a page that does not exist\\033[0m\\n'
  exit 1
fi
printf '\\033[32mPublished\\033[0m\\n'
`,
  'index.md': '# Manual\n',
  VERSION: '0.9.3\n',
};

/**
 * More projects to explore, by real merges and requests. They leave a rollback behind, and one of each thing that waits
 * for a person: a failed run, an approval and a blocked build.
 */
export async function makeHistory(github: GitHubStandIn, api: ApiClient): Promise<void> {
  const create = (name: string, files: Files): Promise<Repository> =>
    github.createRepository({
      fullName: `acme/${name}`,
      files: { 'CHANGELOG.md': `# Changelog\n\n${MARKERS}`, ...files },
    });
  const [shop, manual] = [await create('shop', SHOP), await create('manual', MANUAL)];
  await github.createRepository({ fullName: 'acme/toolbox', files: { 'package.json': '{ "version": "2.0.0" }\n' } });
  // The admin asks for the promotion, and this is who can approve it, by signing in with GitHub.
  github.setUser('maintainer', {
    'acme/agent': 'write',
    'acme/shop': 'write',
    'acme/manual': 'read',
    'acme/toolbox': 'write',
  });
  await Promise.all([runShop(shop, api), writeManual(manual, api)]);
}

async function runShop(shop: Repository, api: ApiClient): Promise<void> {
  const ask = async (path: string, request: object): Promise<void> => {
    const { workload } = await api.post<{ workload: string }>(path, { project: 'shop', ...request });
    await awaitWorkload(api, workload);
  };
  await merge(shop, api, { title: 'Keep the basket across visits', labels: ['enhancement'] });
  await ask('/promotions', { to: 'staging' });
  await merge(shop, api, { title: 'Round prices once, at the end', labels: ['bug'] });
  await ask('/promotions', { to: 'staging' });
  await ask('/rollbacks', { channel: 'staging', reason: 'Totals are a cent off' });
  await merge(shop, api, { title: 'Store prices in cents', labels: ['migration'] });
  for (const { id } of (await api.list<BuildView>('/builds', { project: 'shop' })).items) await awaitBuild(api, id);
  await ask('/promotions', { to: 'stable' });
}

async function writeManual(manual: Repository, api: ApiClient): Promise<void> {
  await merge(manual, api, { title: 'Describe the new basket' });
  const { workload } = await api.post<{ workload: string }>('/promotions', { project: manual.fullName, to: 'stable' });
  await awaitWorkload(api, workload);
  await merge(manual, api, { title: 'Link to the price list', files: { 'index.md': '[Prices](broken.md)\n' } });
}

async function merge(
  repository: Repository,
  api: ApiClient,
  change: Parameters<Repository['merge']>[0],
): Promise<void> {
  const { number } = await repository.merge(change);
  const { items } = await api.list<WorkloadView>('/workloads');
  const received = items.find(({ id }) => id.startsWith(`pull_request_merged:${repository.fullName}:main:${number}:`));
  if (!received) throw new Error('The server did not take the webhook.');
  await awaitWorkload(api, received.id);
}
