import { existsSync } from 'node:fs';
import { readFile, realpath, stat } from 'node:fs/promises';
import { join, posix, relative, sep } from 'node:path';
import { staysInRepository } from '../../../config/values.ts';
import { holdsText, type Snapshot } from '../../../engine/preview/draft.ts';
import { LastingFault } from '../../../lib/faults.ts';
import { LocalGit } from '../local-git.ts';
import { walk } from '../walk.ts';

/** With no git to say what is ignored, these are. */
const NEVER_COMMITTED = ['.git', 'node_modules'];

/** A directory's files as they are on disk, committed or not. `root` has no links in it. */
export class DiskFiles implements Snapshot {
  readonly root: string;

  constructor(root: string) {
    this.root = root;
  }

  async find(written: string): ReturnType<Snapshot['find']> {
    const real = await realpath(join(this.root, written)).catch(() => undefined);
    if (!real || !(await stat(real)).isFile()) return undefined;
    const path = relative(this.root, real).split(sep).join('/');
    if (staysInRepository(path)) return { path, bytes: await readFile(real) };
    throw new LastingFault(`${written} is a link that leads out of the repository. Replace it with a file.`);
  }

  async list(): Promise<string[]> {
    const listed = existsSync(join(this.root, '.git'))
      ? await new LocalGit(this.root).records('ls-files', '-z', '--cached', '--others', '--exclude-standard')
      : undefined;
    if (listed) return [...new Set(listed)].filter((path) => existsSync(join(this.root, path)));
    return walk(this.root, (path) => NEVER_COMMITTED.includes(posix.basename(path)));
  }

  async containing(text: string): Promise<string[]> {
    const paths: string[] = [];
    for await (const { path, bytes } of plainFiles(this)) if (holdsText(bytes, text)) paths.push(path);
    return paths;
  }
}

/** Every file that is no link. */
export async function* plainFiles(files: Snapshot): AsyncGenerator<{ path: string; bytes: Uint8Array }> {
  for (const path of await files.list()) {
    const file = await files.find(path).catch(() => undefined);
    if (file?.path === path) yield file;
  }
}
