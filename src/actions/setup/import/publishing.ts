import { posix } from 'node:path';
import { type ActionItem, BUILD_NPM, PUBLISH_NPM } from '../outline.ts';
import type { Survey } from '../survey.ts';
import { mapIn, readIfSound } from './data.ts';
import type { Report } from './report.ts';

export const GITHUB_RELEASE = 'built_in:create_github_release';

/** The commands by which a workflow publishes to npm. */
export const PUBLISHES_TO_NPM = /\b(?:npm|pnpm|yarn|lerna)\b[^\n]* publish\b|\bchangeset publish\b|\/npm-publish@/;

const PUBLISHES_TO_PYPI = /\/gh-action-pypi-publish@|\btwine upload\b|\b(?:uv|poetry|hatch|pdm|flit) publish\b/;

/** What builds a wheel for each platform, which one machine cannot do in its place. */
const BUILDS_FOR_PLATFORMS = /cibuildwheel|maturin/;

const NAMES_AN_INDEX = /repository[-_]url|\b(?:upload|publish)\b[^\n]* (?:-r|--repository|--index|--publish-url)\b/i;

/** The actions that take the place of these workflows' uploads to PyPI. */
export function pypiPublishing(workflows: string[], report: Report): ActionItem[] {
  const text = workflows.join('\n');
  if (!PUBLISHES_TO_PYPI.test(text)) return [];
  const isElsewhere = NAMES_AN_INDEX.test(text);
  if (isElsewhere || BUILDS_FOR_PLATFORMS.test(text)) {
    report.notCarried.push(
      `Publishing Python packages: the workflow ${isElsewhere ? 'names an index' : 'builds a wheel for each platform'}. See docs/how-to/publish-to-pypi.md.`,
    );
    return [];
  }
  report.carried.push('Publishing to PyPI, which needs PYPI_TOKEN or a trusted publisher');
  return ['built_in:build_python_package', 'built_in:publish_pypi'];
}

/** The actions that take the place of these workflows' `cargo publish`. */
export function cratePublishing(workflows: string[], report: Report): ActionItem[] {
  const commands = workflows.join('\n').match(/\bcargo publish\b.*/g) ?? [];
  if (commands.length === 0) return [];
  if (commands.some((command) => /--(?:registry|index)\b/.test(command))) {
    report.notCarried.push('Publishing crates: the workflow names a registry. See docs/how-to/publish-crates.md.');
    return [];
  }
  report.carried.push('Publishing to crates.io, which needs CARGO_REGISTRY_TOKEN or a trusted publisher');
  return ['built_in:build_crate', 'built_in:publish_crates'];
}

/** The actions that publish the packages in these directories, if any is public. */
export async function npmPublishing(
  survey: Survey,
  directories: string[],
  report: Report,
  access?: string,
): Promise<ActionItem[]> {
  const read = directories.map((directory) => readIfSound(survey, posix.join(directory, 'package.json')));
  const manifests = (await Promise.all(read)).flatMap((each) => (each && each.private !== true ? [each] : []));
  if (manifests.length === 0) return [];
  report.carried.push(
    'Publishing to npm, which needs NPM_TOKEN or trusted publishing. Build first in a prepack script',
  );
  if (manifests.some(({ publishConfig }) => mapIn(publishConfig).provenance === true))
    report.notCarried.push(
      'publishConfig.provenance: only a CI job with an identity token can sign it, and a server publishes without.',
    );
  return [BUILD_NPM, access ? { [PUBLISH_NPM]: { access } } : PUBLISH_NPM];
}
