import { posix } from 'node:path';
import { actionSetsOf, isTemplated, type Subject, type Use } from '../../config/checks/subject.ts';
import { hasComponents, rootComponent } from '../../config/components.ts';
import { error, type Finding, type Place, startOf, warning } from '../../config/findings.ts';
import { CONFIG_PATHS, type ReadFile } from '../../config/load.ts';
import { readIfFit } from '../../config/read-if-fit.ts';
import { staysInRepository } from '../../config/values.ts';
import { decodeText } from '../../lib/text-file.ts';
import { type BlockName, findBlock, marker } from '../../release/changelog/blocks.ts';
import { holds, lineNumberAt, lineText } from '../../release/changelog/lines.ts';
import { isUnmarked } from '../../release/changelog/listing.ts';
import { Markdown } from '../../release/changelog/markdown/markdown.ts';
import type { Component } from '../../release/component.ts';
import type { Source } from '../../release/manifests/package.ts';
import { styles } from '../../release/style.ts';
import { parseCurrent } from '../../release/versions/bump.ts';
import { remedyForMissing, versionIn } from '../../release/versions/version-file.ts';
import { fileNamedBy } from '../steps.ts';
import { ANY_REPOSITORY, checkComponents } from './component-checks.ts';
import { checkWorkflows } from './workflow-checks.ts';

/** The blocks that each action cannot do without. */
const NEEDED_BLOCKS = new Map<string, BlockName[]>([
  ['built_in:update_changelog', ['latest_release']],
  ['built_in:rollover_changelog', ['release_rollup', 'latest_stable_release']],
]);

/** Workloads that are no part of a merge or a promotion, so that what fails for them stops neither. */
const ASIDE = /^(?:pull_request_(?:opened|synchronized)|schedule_triggered):/;

/** Checks the files that a config relies on. */
export async function checkFiles(subject: Subject, readFile: ReadFile, list?: Source['list']): Promise<Finding[]> {
  const read = lenient(readFile);
  const uses = actionSetsOf(subject).flat();
  const findings = [
    await checkOneConfig(read),
    await checkDescriptions(subject, read),
    await checkPipelines(subject, uses, read),
    await checkWorkflows(subject, read),
  ];
  for (const use of uses) findings.push(await checkArgument(use, read));
  // A base that was not read may name other files than the defaults.
  if (!subject.partial) findings.push(await checkReleaseFiles(subject, uses, read, list));
  return findings.flat();
}

async function checkReleaseFiles(
  subject: Subject,
  uses: Use[],
  read: ReadFile,
  list?: Source['list'],
): Promise<Finding[]> {
  const { config } = subject;
  const { components, findings } = list
    ? await checkComponents(subject, { read, list })
    : { components: hasComponents(config) ? [] : [rootComponent(config, ANY_REPOSITORY)], findings: [] };
  const ofEach = components.flatMap((component) => [
    checkVersion(subject, component, uses, read),
    checkChangelog(subject, component, uses, read),
  ]);
  return [...findings, ...(await Promise.all(ofEach)).flat()];
}

/** Reads each file once. One that leads out of the repository is as good as missing. */
function lenient(read: ReadFile): ReadFile {
  const files = new Map<string, ReturnType<ReadFile>>();
  const readInside: ReadFile = async (path) => (staysInRepository(path) ? readIfFit(read, path) : undefined);
  return (path) => {
    const file = files.get(path) ?? readInside(posix.normalize(path));
    files.set(path, file);
    return file;
  };
}

async function checkOneConfig(read: ReadFile): Promise<Finding[]> {
  const [first = '', second = ''] = CONFIG_PATHS;
  if (!(await read(second)) || !(await read(first))) return [];
  return [warning('CONFIG-005', startOf(second), `This file is ignored, since there is a ${first}.`, 'Keep only one.')];
}

async function checkArgument({ known, entry, subscription, locate }: Use, read: ReadFile): Promise<Finding[]> {
  const path = fileNamedBy(entry);
  if (!path || (await read(path))) return [];
  const finding = await missing(known?.argument ?? 'file', path, locate(), read);
  const severity = ASIDE.test(subscription.pattern) ? 'warning' : 'error';
  return [{ ...finding, severity, subscription: subscription.key, action: entry.action }];
}

async function checkDescriptions({ config, locate }: Subject, read: ReadFile): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const [index, { key, pullRequest }] of config.subscriptions.entries()) {
    const path = pullRequest?.description;
    if (!path || isTemplated(path) || (await read(path))) continue;
    const at = locate('subscriptions', index, 'pull_request', 'description');
    findings.push({ ...(await missing('template', path, at, read)), subscription: key });
  }
  return findings;
}

async function missing(kind: string, path: string, at: Place, read: ReadFile): Promise<Finding> {
  const beside = `.expeditor/${posix.basename(path)}`;
  const remedy = (await read(beside))
    ? `Did you mean "${beside}"?`
    : "Add it, or correct its path from the repository's root.";
  return error('FILE-001', at, `The ${kind} ${path} does not exist.`, remedy);
}

/** A pipeline that no action triggers holds up no release. */
async function checkPipelines({ config, locate }: Subject, uses: Use[], read: ReadFile): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const [index, { name, definition }] of config.pipelines.entries()) {
    if (await read(definition)) continue;
    const trigger = uses.find(({ known, argument }) => known?.argument === 'pipeline' && argument === name);
    const at = locate('pipelines', index, name, 'definition');
    const message = `The pipeline ${name} has no definition: ${definition} does not exist.`;
    const finding = (trigger ? error : warning)('FILE-002', at, message, "Add it, or set the pipeline's definition.");
    findings.push({ ...finding, subscription: trigger?.subscription.key });
  }
  return findings;
}

async function checkVersion(subject: Subject, component: Component, uses: Use[], read: ReadFile): Promise<Finding[]> {
  const bump = uses.find(({ entry }) => entry.action === 'built_in:bump_version');
  const { versionFrom, versionFile: file, isWhole } = component;
  if (!bump || versionFrom === 'tags') return [];
  const bytes = await read(file);
  if (!bytes) {
    const at = placeOfVersionFile(subject, component) ?? bump.locate();
    const remedy = isWhole
      ? await remedyForMissing(read)
      : `Add it with the current version, such as 0.1.0, or set the path or the version_file of ${component.name}.`;
    return [
      {
        ...error('FILE-003', at, `The version file ${file} does not exist.`, remedy),
        subscription: bump.subscription.key,
      },
    ];
  }
  const stated = file === component.package?.versionFile ? component.package.version : versionIn(file, bytes);
  if (parseCurrent(stated ?? '')) return [];
  const at = placeIn(file, decodeText(bytes).text, 0);
  return [warning('FILE-003', at, `${file} holds no version that can be bumped.`, 'Set it to one, such as 0.1.0.')];
}

function placeOfVersionFile({ config, locate }: Subject, { name, versionFile }: Component): Place | undefined {
  const index = config.components.findIndex((each) => each.name === name);
  if (index !== -1) return locate('components', index, name, 'version_file');
  if (versionFile === 'VERSION') return undefined;
  return locate(config.release.version_file ? 'release' : 'github', 'version_file');
}

async function checkChangelog(
  { config }: Subject,
  component: Component,
  uses: Use[],
  read: ReadFile,
): Promise<Finding[]> {
  const editors = uses.filter(({ entry }) => NEEDED_BLOCKS.has(entry.action));
  if (!editors[0]) return [];
  const { changelogFile: file, versionFrom, isWhole, bump } = component;
  const bytes = await read(file);
  if (!bytes) {
    // A project that commits no version often has only release notes. A component's changelog is made when it is needed.
    if (versionFrom === 'tags' || !isWhole || bump.from === 'changesets') return [];
    const remedy = 'Run "expeditor init" to add it, or set release.changelog_file.';
    return [warning('FILE-004', editors[0].locate(), `The changelog ${file} does not exist, so none is kept.`, remedy)];
  }
  const { text } = decodeText(bytes);
  const needed = new Set(editors.flatMap(({ entry }) => NEEDED_BLOCKS.get(entry.action) ?? []));
  if (isUnmarked(text, { style: styles[config.compat] })) needed.delete('latest_release');
  return checkBlocks(file, text, needed);
}

function checkBlocks(file: string, text: string, needed: Set<BlockName>): Finding[] {
  const markdown = new Markdown(text);
  const blocks = [...NEEDED_BLOCKS.values()].flat().flatMap((name) => findBlock(markdown, name) ?? []);
  const absent = [...needed].filter((name) => !blocks.some((block) => block.name === name));
  const unclosed = blocks.filter(
    ({ opening, closing }) =>
      !closing || blocks.some((other) => holds({ start: opening.end, end: closing.start }, other.opening.start)),
  );
  return [
    ...absent.map((name) => {
      const remedy = `Add the marker ${marker(name)} on two lines, or run "expeditor init".`;
      return warning('FILE-004', placeIn(file, text, 0), `${file} has no ${name} block.`, remedy);
    }),
    ...unclosed.map(({ name, opening }) => {
      const message = `The ${name} block is not closed, so an action that edits it will fail.`;
      return warning(
        'FILE-004',
        placeIn(file, text, opening.start),
        message,
        `Add ${marker(name)} where it should end.`,
      );
    }),
  ];
}

function placeIn(file: string, text: string, offset: number): Place {
  return { file, line: lineNumberAt(text, offset), column: 1, excerpt: lineText(text, offset).trimEnd() };
}
