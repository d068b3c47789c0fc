import { LastingFault } from '../../lib/faults.ts';
import { decodeText, type TextFile } from '../../lib/text-file.ts';
import type { Files } from '../action.ts';

/** Reads files that were come across in a search, so a link that leads out of the repository is passed over. */
export async function readTextFiles(files: Pick<Files, 'read'>, paths: string[]): Promise<Map<string, TextFile>> {
  const found = new Map<string, TextFile>();
  for (const path of new Set(paths)) {
    const bytes = await files.read(path).catch((fault: unknown) => {
      if (!(fault instanceof LastingFault)) throw fault;
    });
    if (bytes) found.set(path, decodeText(bytes));
  }
  return found;
}

export function textsOf(files: Map<string, TextFile>): Map<string, string> {
  return new Map([...files].map(([path, { text }]) => [path, text]));
}
