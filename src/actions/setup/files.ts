import { CONFIG_PATH } from '../../config/load.ts';
import { LastingFault } from '../../lib/faults.ts';
import { decodeText } from '../../lib/text-file.ts';
import { formatOf } from '../../release/manifests/index.ts';
import { loadProjectConfig } from '../catalog.ts';
import type { Detected, ReadableFiles } from './detect.ts';
import { type Outline, outlineText } from './outline.ts';

// The files that setting up writes.

export interface SetupFile {
  path: string;
  bytes: Uint8Array;
  isNew: boolean;
}

export const EMPTY_CHANGELOG = '# Changelog\n';

/** Another tool may allow a value that we do not, and a config that does not load would help nobody. */
export async function configFile(outline: Outline): Promise<SetupFile> {
  const file = newFile(CONFIG_PATH, outlineText(outline));
  const loaded = await loadProjectConfig(async (path) => (path === CONFIG_PATH ? file.bytes : undefined), {
    compat: 'default',
  });
  if (loaded.state !== 'broken') return file;
  const faults = loaded.findings.map(({ message }) => message).join(' ');
  throw new LastingFault(
    `No config can be made from ${outline.origin}. ${faults} Change that setting, then try again.`,
  );
}

export async function missingVersionFile(
  files: ReadableFiles,
  { versionFrom, versionFile, version }: Detected,
): Promise<SetupFile[]> {
  if (versionFrom === 'tags') return [];
  return formatOf(versionFile) || (await files.read(versionFile)) ? [] : [newFile(versionFile, `${version}\n`)];
}

export async function markedChangelog(
  files: ReadableFiles,
  path: string,
  mark: (text: string) => string,
): Promise<SetupFile[]> {
  const bytes = await files.read(path);
  if (!bytes) return [newFile(path, mark(EMPTY_CHANGELOG))];
  const { text, encode } = decodeText(bytes);
  const marked = mark(text);
  return marked === text ? [] : [{ path, bytes: encode(marked), isNew: false }];
}

export function newFile(path: string, text: string): SetupFile {
  return { path, bytes: Buffer.from(text), isNew: true };
}
