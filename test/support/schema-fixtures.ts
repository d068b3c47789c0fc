import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';

/** A journal as that version of the schema held it: a backup, unpacked so that it can be read and compared. */
export const fixturePath = (version) => `test/fixtures/schemas/${String(version).padStart(3, '0')}.jsonl`;

export const fixtureAsBackup = (version) => gzipSync(readFileSync(fixturePath(version)));
