import { randomUUID } from 'node:crypto';
import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import { type MakeFifos, makeFifos } from '../../services/scripts/script-calls.ts';

const BATCH = 32;

/**
 * Node cannot make a FIFO, and to start `mkfifo` for each job would take a third of a short job's time. So they are
 * made in batches in `directory`, a temporary one, and each is moved out once.
 */
export function fifoStock(directory: string): MakeFifos {
  let spare: string[] = [];
  let made: Promise<unknown> | undefined;
  const moveOneTo = async (path: string): Promise<void> => {
    if (spare.length === 0) {
      spare = Array.from({ length: BATCH }, () => join(directory, randomUUID()));
      made = makeFifos(spare);
    }
    const fifo = spare.pop() as string;
    await made;
    await rename(fifo, path);
  };
  return (paths) => Promise.all(paths.map(moveOneTo));
}
