import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { shown } from './document.ts';

/** What to tell somebody whose directory holds Omnibus's definitions. Nothing if none of these does. */
export function omnibusAdvice(...directories: string[]): string | undefined {
  const found = directories.find((directory) =>
    ['omnibus.rb', 'config/projects'].some((name) => existsSync(join(directory, name))),
  );
  if (found === undefined) return undefined;
  return `${shown(found)} holds Omnibus's definitions, which are Ruby and are not read. Expeditor's docs/how-to/move-from-omnibus.md maps each to a key of ours.`;
}
