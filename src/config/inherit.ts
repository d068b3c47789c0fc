import { LastingFault } from '../lib/faults.ts';
import { error, type Finding, fileOf, type Place, warning } from './findings.ts';
import { normalize } from './normalize/index.ts';
import { baseConfig } from './schema.ts';
import { childOf, entriesOf, itemsOf, mapOf, nameOf, type Tree, textOf, toData } from './tree.ts';
import { parseYamlFile, type Source } from './yaml-file.ts';

export const MAX_BASES = 5;

/** Reads a file of one commit of a repository; nothing if it is not there. */
export type ReadFile = (path: string) => Promise<Uint8Array | undefined>;

export interface Readers {
  read: ReadFile;
  readRepository?: ((fullName: string, path: string) => Promise<Uint8Array | undefined>) | undefined;
}

export interface Layers {
  /** In today's form, laid over its bases. Absent if the file cannot be read. */
  tree?: Tree | undefined;
  findings: Finding[];
  /** A base was not read, so what seems undeclared may be declared there. */
  partial: boolean;
}

/** Reads a config and its bases. `heirs` are the files that led here. */
export async function readLayers(
  source: Source,
  bytes: Uint8Array,
  readers: Readers,
  heirs: Source[] = [],
): Promise<Layers> {
  const { tree, findings } = parseYamlFile(source, bytes);
  if (!tree) return { findings, partial: true };
  if (tree.value !== null && !entriesOf(tree)) {
    const remedy = 'Write it as keys with values, such as "subscriptions:".';
    return { findings: [error('CONFIG-001', tree.at, 'The config must be a map.', remedy)], partial: true };
  }
  if (tree.value === null) {
    const remedy = 'Fill it in, or remove it.';
    return { tree, findings: [warning('CONFIG-005', tree.at, 'The file has no settings.', remedy)], partial: false };
  }
  const olderForms = normalize(tree);
  const base = await readBase(childOf(tree, 'base_config'), readers, [...heirs, source]);
  return {
    tree: base.tree ? layOver(base.tree, tree) : tree,
    findings: [...findings, ...olderForms, ...base.findings],
    partial: base.partial,
  };
}

async function readBase(reference: Tree | undefined, readers: Readers, heirs: Source[]): Promise<Layers> {
  if (!reference || reference.value === null) return { findings: [], partial: false };
  const { at } = reference;
  const keys = ['file', 'repo'].flatMap((key): [string, Tree][] => {
    const value = childOf(reference, key);
    return value ? [[key, value]] : [];
  });
  const { data } = baseConfig.safeParse(toData(mapOf(at, keys)));
  if (!data) return refuse(at, 'names no file', 'Give it a file inside the repository, and a repo only as owner/name.');

  const source = { file: data.file, repository: data.repo ?? at.repository };
  const name = fileOf({ ...at, ...source });
  if (heirs.some((heir) => isSame(heir, source))) return refuse(at, `leads in a loop, back to ${name}`, 'Remove it.');
  if (heirs.length > MAX_BASES) return refuse(at, `is nested more than ${MAX_BASES} deep`, 'Join some of the files.');
  if (source.repository && !readers.readRepository) {
    const message = `base_config was not followed to ${name}, which is in another repository.`;
    return {
      findings: [warning('CONFIG-008', at, message, 'The server follows it. Here, what it sets is left out.')],
      partial: true,
    };
  }
  try {
    const bytes = await (source.repository
      ? readers.readRepository?.(source.repository, source.file)
      : readers.read(source.file));
    if (bytes) return await readLayers(source, bytes, readers, heirs);
    const access = source.repository ? ` Is the App installed on ${source.repository}?` : '';
    return refuse(at, `names ${name}, which does not exist`, `Add the file, or correct its path.${access}`);
  } catch (fault) {
    if (fault instanceof LastingFault) return refuse(at, `names ${name}, which cannot be read`, fault.message);
    throw fault;
  }
}

function refuse(at: Place, problem: string, remedy: string): Layers {
  return { findings: [error('CONFIG-007', at, `base_config ${problem}.`, remedy)], partial: true };
}

function isSame(one: Source, other: Source): boolean {
  return one.file === other.file && one.repository?.toLowerCase() === other.repository?.toLowerCase();
}

/** The lists that are inherited item by item, and what makes two items the same one. Any other is replaced whole. */
const IDENTITIES = new Map<string, (item: Tree) => string | undefined>([
  [
    'subscriptions',
    (item) => textOf(childOf(item, 'workload'))?.replace('{{github_repo}}:{{release_branch}}', '{{agent_id}}'),
  ],
  ['schedules', (item) => textOf(childOf(item, 'name'))],
  ['staging_areas', nameOf],
  ['pipelines', nameOf],
]);

function layOver(base: Tree, local: Tree, key = ''): Tree {
  if (local.value === null) return base;
  const identify = IDENTITIES.get(key);
  if (identify && itemsOf(local).length > 0) {
    const replaced = new Set(itemsOf(local).map(identify));
    return {
      at: local.at,
      value: [...itemsOf(base).filter((item) => !replaced.has(identify(item))), ...itemsOf(local)],
    };
  }
  const [below, above] = [entriesOf(base), entriesOf(local)];
  if (!below || !above || key === 'base_config') return local;
  const laid = [...above].map(([name, value]): [string, Tree] => {
    const inherited = below.get(name);
    return [name, inherited ? layOver(inherited, value, name) : value];
  });
  return mapOf(local.at, [...below, ...laid]);
}
