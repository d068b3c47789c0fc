import { findPackages } from '../../release/manifests/workspaces.ts';
import type { Layout } from './layout.ts';
import { ON_RELEASE } from './outline.ts';
import type { Survey } from './survey.ts';

const REGISTRIES = [
  { ecosystem: 'npm', guide: 'publish-to-npm', actions: ['build_npm_package', 'publish_npm_package'] },
  { ecosystem: 'Python', guide: 'publish-to-pypi', actions: ['build_python_package', 'publish_pypi'] },
  { ecosystem: 'Cargo', guide: 'publish-crates', actions: ['build_crate', 'publish_crates'] },
  { ecosystem: 'Ruby', guide: 'publish-gems', actions: ['build_gem', 'publish_rubygems'] },
];

const TO_LATEST = "For npm's `latest` to follow with no promotion, also set `artifact_channels: [unstable]`.";

/**
 * The subscription that would publish the public packages, as a comment for the end of a config. Many an application
 * does not say that it is private, and what is published cannot be taken back, so a person has to turn it on.
 */
export async function publishingOffer({ files }: Survey, { separate }: Layout): Promise<string> {
  const paths = separate ? separate.components.map(({ path }) => String(path)) : ['.'];
  const packages = await findPackages(files, { members: separate?.release.workspaces === true, paths });
  const offered = packages.filter(({ name, version, isPrivate }) => name !== '.' && version && !isPrivate);
  const registries = REGISTRIES.filter(({ ecosystem }) => offered.some((each) => each.ecosystem === ecosystem));
  if (registries.length === 0) return '';
  const guides = registries.map(({ guide }) => `docs/how-to/${guide}.md`);
  const lines = [
    `Expeditor can publish each new version. See ${guides.join(' and ')}.`,
    ...(registries.some(({ ecosystem }) => ecosystem === 'npm') ? [TO_LATEST] : []),
    'To have it do so, uncomment these lines.',
    `- workload: ${ON_RELEASE}`,
    '  actions:',
    ...registries.flatMap(({ actions }) => actions.map((action) => `    - built_in:${action}`)),
  ];
  return `\n${lines.map((line) => `  # ${line}\n`).join('')}`;
}
