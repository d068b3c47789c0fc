import { LastingFault } from '../lib/faults.ts';
import type { ReadFile } from './load.ts';

/** Takes a link that leads out of the repository for no file. The step that needs the file is the one to report it. */
export function readIfFit(read: ReadFile, path: string): ReturnType<ReadFile> {
  return read(path).catch((fault: unknown) => {
    if (fault instanceof LastingFault) return undefined;
    throw fault;
  });
}
