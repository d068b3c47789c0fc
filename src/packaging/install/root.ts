import { lstatSync, readlinkSync, type Stats } from 'node:fs';
import { join, posix, resolve } from 'node:path';
import { LastingFault } from '../../lib/faults.ts';
import { followLinks } from '../links.ts';

/** The directory that stands for `/`. Every path that is written comes from here, and so lies inside it. */
export class Root {
  readonly directory: string;

  constructor(directory: string) {
    this.directory = resolve(directory);
  }

  /** Where an installed path leads, through all its links. */
  follow(path: string): string {
    const reached = followLinks(path, (each) => {
      const real = join(this.directory, each);
      return each !== '/' && statOf(real)?.isSymbolicLink() ? readlinkSync(real) : undefined;
    });
    if (reached) return join(this.directory, reached);
    throw new LastingFault(`The links on the way to ${join(this.directory, path)} go in a circle. Remove one.`);
  }

  /** Where an installed path is. If it is a link, that is the link itself. */
  locate(path: string): string {
    return join(this.follow(posix.dirname(path)), posix.basename(path));
  }
}

export function statOf(path: string): Stats | undefined {
  try {
    return lstatSync(path);
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR')) return undefined;
    throw error;
  }
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException).code ?? '');
}
