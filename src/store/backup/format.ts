import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { z } from 'zod';
import { messageOf } from '../../lib/faults.ts';
import { counted } from '../../lib/progress.ts';

// A backup is gzipped lines of JSON: a header, each table's heading and rows, and an ending. Gzip brings the checksum.

export const FORMAT = 'expeditor-backup';

const header = z.object({
  format: z.literal(FORMAT),
  schema: z.int().positive(),
  createdAt: z.iso.datetime(),
  /** Sealed. They are in the header since a release that knows nothing of them passes over them there. */
  credentials: z.string().optional(),
});
const heading = z.object({ table: z.string(), columns: z.array(z.string()) });
const row = z.array(z.string().nullable());
const ending = z.object({ rows: z.int(), sequences: z.record(z.string(), z.string()) });
const entry = z.union([row, heading, ending]);

export type Header = z.output<typeof header>;
export type Heading = z.output<typeof heading>;
export type Row = z.output<typeof row>;
export type Ending = z.output<typeof ending>;
export type Summary = Header & Ending;

export class BadBackup extends Error {
  override name = 'BadBackup';
}

/** Reads a backup to its end, handing each heading and row to `take`. It returns only if the file is whole. */
export async function readBackup(path: string, take?: (entry: Heading | Row) => Promise<void>): Promise<Summary> {
  let first: Header | undefined;
  let last: Ending | undefined;
  let rows = 0;
  const activity = (): string => `${take ? 'Restoring' : 'Checking'} the backup: ${rows} rows so far`;
  for await (const line of counted(readLines(path), activity)) {
    if (!first) {
      first = parse(header, line, 'It does not begin like one');
      continue;
    }
    if (last) throw new BadBackup('It goes on after its end');
    const next = parse(entry, line, 'One of its lines is damaged');
    if (Array.isArray(next)) rows++;
    if ('sequences' in next) last = next;
    else await take?.(next);
  }
  if (!first || last?.rows !== rows) throw new BadBackup('Part of it is missing');
  return { ...first, ...last };
}

function parse<Schema extends z.ZodType>(schema: Schema, line: string, problem: string): z.output<Schema> {
  try {
    return schema.parse(JSON.parse(line));
  } catch (cause) {
    throw new BadBackup(problem, { cause });
  }
}

/** Unlike readline, this breaks only at a line feed: JSON leaves Unicode's other line breaks as they are. */
export async function* readLines(path: string): AsyncGenerator<string> {
  const text = pipeline(createReadStream(path), createGunzip(), () => undefined).setEncoding('utf8');
  let unfinished = '';
  try {
    for await (const chunk of text as AsyncIterable<string>) {
      const lines = chunk.split('\n');
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() ?? '';
      yield* lines;
    }
  } catch (cause) {
    throw new BadBackup(`It cannot be read (${messageOf(cause)})`, { cause });
  }
}
