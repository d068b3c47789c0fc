// The steps of the release job that install what builds and publishes its packages. The runner has cargo, gem and helm.

import { posix } from 'node:path';
import { readWorkspaces, type Workspace } from '../../actions/publishing/npm-workspace.ts';
import { findComponents } from '../../config/components.ts';
import type { Config } from '../../config/schema.ts';
import { LastingFault } from '../../lib/faults.ts';
import type { Source } from '../../release/manifests/package.ts';

const NEWER_NPM = `
      # Staging and provenance need a newer npm than the runner has.
      - uses: actions/setup-node@v6
        with:
          node-version: 24
          package-manager-cache: false`;

const UV = `
      # uv builds and uploads the package.
      - uses: astral-sh/setup-uv@v7`;

const PNPM = `
      - uses: pnpm/action-setup@v4`;

/** By the version of its lock file. A later pnpm does not install from these. */
const OLDER_PNPM: Record<string, number> = { 5: 7, 6: 8 };
const USUAL_PNPM = 10;

/** Only the components' paths matter here. */
const NAMELESS = { fullName: 'owner/name' };

/** `actions` are all that the job may run. */
export async function toolSteps(actions: string[], config: Config, files: Source): Promise<string> {
  const uses = (...names: string[]): boolean => names.some((name) => actions.includes(`built_in:${name}`));
  return [
    uses('publish_npm_package') ? NEWER_NPM : '',
    ...(uses('build_npm_package') ? await managerSteps(config, files) : []),
    uses('build_python_package', 'publish_pypi') ? UV : '',
  ].join('');
}

/** One for each program, since a second would only replace the first. */
async function managerSteps(config: Config, files: Source): Promise<string[]> {
  const workspaces = await packedWorkspaces(config, files).catch((fault: unknown) => {
    // A manifest that cannot be read is for `validate` and the release to report.
    if (fault instanceof LastingFault) return [];
    throw fault;
  });
  const pnpm = workspaces.find(({ manager }) => manager === 'pnpm');
  const yarn = workspaces.find(({ manager }) => manager === 'berry' || manager === 'classic');
  return [...(pnpm ? [await pnpmStep(pnpm, files)] : []), ...(yarn ? [yarnStep(yarn)] : [])];
}

async function packedWorkspaces(config: Config, files: Source): Promise<Workspace[]> {
  const packed = config.npm_packages.length > 0 ? config.npm_packages : await findComponents(config, NAMELESS, files);
  const paths = new Set(await files.list());
  const manifests = packed.map(({ path }) => posix.join(path, 'package.json')).filter((path) => paths.has(path));
  return Promise.all(manifests.map(await readWorkspaces(files)));
}

/** That action takes the version from `packageManager`, and fails if it is also given one. */
async function pnpmStep({ root }: Workspace, files: Source): Promise<string> {
  const given = (input: string): string => `${PNPM}\n        with:\n          ${input}`;
  if (root.manifest.packageManager)
    return root.path === '.' ? PNPM : given(`package_json_file: ${JSON.stringify(`${root.path}/package.json`)}`);
  const lock = Buffer.from((await files.read(posix.join(root.path, 'pnpm-lock.yaml'))) ?? []).toString();
  const [, format = ''] = /^lockfileVersion: ['"]?(\d+)/m.exec(lock) ?? [];
  return given(`version: ${OLDER_PNPM[format] ?? USUAL_PNPM}`);
}

/** Where no version is pinned, Yarn 1 hands over to the later Yarn that the repository holds. */
function yarnStep({ root }: Workspace): string {
  return `\n      - run: ${root.manifest.packageManager ? 'corepack enable yarn' : 'npm install --global yarn'}`;
}
