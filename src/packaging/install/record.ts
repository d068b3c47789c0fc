import { readdir, readFile } from 'node:fs/promises';
import { posix } from 'node:path';
import { LastingFault, messageOf } from '../../lib/faults.ts';
import { INSTALL_SCRIPTS } from '../output/writer.ts';
import { ABOUT, type About, aboutSchema, DLIST, FILELIST, PACKAGE_NAME, scriptFile } from './layout.ts';
import { type Root, statOf } from './root.ts';

export const RECORDS = '/var/lib/expeditor/packages';
export const RECORD_FILES = [FILELIST, DLIST, ABOUT, ...INSTALL_SCRIPTS.map(scriptFile)];

/** What a tarball says of itself, and what is kept once it is installed. */
export interface PackageRecord extends About {
  files: Set<string>;
  directories: Set<string>;
  /** The content of those of `RECORD_FILES` that it has. */
  texts: Map<string, string>;
}

export function parseRecord(texts: Map<string, string>): PackageRecord {
  const textOf = (name: string): string => {
    const text = texts.get(name);
    if (text === undefined) throw new Error(`it has no ${name}`);
    return text;
  };
  const [files, directories] = [pathsIn(textOf(FILELIST)), pathsIn(textOf(DLIST))];
  const about = aboutSchema.safeParse(JSON.parse(textOf(ABOUT)));
  if (!about.success) throw new Error(`its ${ABOUT} lacks a proper name, version or config_files`);
  return { ...about.data, files, directories, texts };
}

function pathsIn(list: string): Set<string> {
  const paths = list.split('\n').filter(Boolean);
  const odd = paths.find((path) => path === '/' || path !== posix.resolve('/', path));
  if (odd) throw new Error(`it lists ${JSON.stringify(odd)}, which is not a plain absolute path`);
  return new Set(paths);
}

export async function installedPackages(root: Root): Promise<PackageRecord[]> {
  const names = await readdir(root.follow(RECORDS)).catch(() => []);
  const records = await Promise.all(names.filter((name) => PACKAGE_NAME.test(name)).map((name) => read(root, name)));
  return records.filter((record) => record !== undefined);
}

async function read(root: Root, name: string): Promise<PackageRecord | undefined> {
  const texts = new Map<string, string>();
  for (const file of RECORD_FILES) {
    const path = root.follow(`${RECORDS}/${name}/${file}`);
    if (statOf(path)) texts.set(file, await readFile(path, 'utf8'));
  }
  try {
    return texts.has(ABOUT) ? parseRecord(texts) : undefined;
  } catch (error) {
    const remedy = `Remove ${root.follow(`${RECORDS}/${name}`)}, and install that package again.`;
    throw new LastingFault(`The record of ${name} is damaged: ${messageOf(error)}. ${remedy}`);
  }
}
