import type { Style } from '../style.ts';
import { readVersionFile, writeVersionFile } from '../versions/bump.ts';
import { formatOf, readManifest } from './formats.ts';
import { MARK, markedVersions } from './marked.ts';
import type { Value } from './types.ts';
import { replaceValues } from './values.ts';

// A version file is a manifest, a file with a marked line, or a plain file that holds nothing but the version.

export function isPlain(path: string, text: string): boolean {
  return !formatOf(path) && !text.includes(MARK);
}

export function readVersion(path: string, text: string): string | undefined {
  return isPlain(path, text) ? readVersionFile(text) : statedVersions(path, text)[0]?.text;
}

export function writeVersion(path: string, text: string, version: string, style: Style): string {
  if (isPlain(path, text)) return writeVersionFile(text, version, style);
  return replaceValues(text, statedVersions(path, text), version);
}

function statedVersions(path: string, text: string): Value[] {
  const versions = readManifest(path, text)?.versions ?? [];
  return versions.length > 0 ? versions : markedVersions(text);
}
