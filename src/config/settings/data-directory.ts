import { mkdir } from 'node:fs/promises';
import { messageOf } from '../../lib/faults.ts';

/** It holds the admin token and the App's key, so only its owner may enter it. */
export async function ensureDataDirectory(dataDir: string): Promise<void> {
  await mkdir(dataDir, { recursive: true, mode: 0o700 }).catch((cause: unknown) => {
    throw new Error(
      `The data directory ${dataDir} cannot be made: ${messageOf(cause)}. ` +
        'Set EXPEDITOR_DATA_DIR to a directory that this user can write to.',
      { cause },
    );
  });
}
