import { constants, readlinkSync } from 'node:fs';
import { chmod, copyFile, mkdir, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { LastingFault } from '../../lib/faults.ts';
import { matchesGlob } from '../../lib/glob.ts';
import { digestOfFile } from '../digests.ts';
import { type Entry, isOrdinary, walk } from '../files.ts';
import { isWithin } from '../links.ts';
import { RecipeFault, where } from '../recipe/document.ts';
import type { Component, Project } from '../recipe/types.ts';
import type { Workspace } from './workspace.ts';

const LARGEST_TEXT = 1024 * 1024;

/** Files that tell another build where a library is. */
const POINTER = /(\.(pc|la|cmake)|-config)$/;

export interface Staged {
  component: Component;
  stage: string;
}

/** Copies the dependencies' stages into one tree. They are copies so that no command can spoil the originals. */
export async function mergeStages(needs: Staged[], workspace: Workspace, project: Project): Promise<void> {
  const first = new Map<string, { entry: Entry; component: Component }>();
  for (const { component, stage } of needs) {
    for (const entry of walk(stage)) {
      const earlier = first.get(entry.name);
      if (!earlier) {
        first.set(entry.name, { entry, component });
        await copyEntry(entry, workspace);
      } else if (await clashes(earlier.entry, entry, project)) {
        const other = `${earlier.component.name} (${where(earlier.component.placeOf('install'))})`;
        const problem = `${component.name} and ${other} both install /${entry.name}, with different content.`;
        throw new RecipeFault(
          component.placeOf('install'),
          `${problem} Install it from one only, or list it under exclude.`,
        );
      }
    }
  }
}

async function clashes(a: Entry, b: Entry, { exclude, installDir }: Project): Promise<boolean> {
  if (a.stats.isDirectory() || b.stats.isDirectory()) return a.stats.isDirectory() !== b.stats.isDirectory();
  const names = [`/${a.name}`, relative(installDir, `/${a.name}`)];
  const patterns = exclude.flatMap((pattern) => [pattern, join(pattern, '*')]);
  if (patterns.some((pattern) => names.some((name) => matchesGlob(pattern, name)))) return false;
  const contentOf = async ({ path, stats }: Entry): Promise<string> =>
    stats.isFile() ? digestOfFile(path) : `-> ${stats.isSymbolicLink() && readlinkSync(path)}`;
  return (await contentOf(a)) !== (await contentOf(b));
}

/** Unless the tree is mounted at the install directory, whatever points there has to point into the tree. */
async function copyEntry(entry: Entry, { root, seenAs, installDir, coversInstallDir }: Workspace): Promise<void> {
  const { name, path, stats } = entry;
  const copy = join(root, 'needs', name);
  const moved = coversInstallDir ? '' : join(seenAs, 'needs');
  if (stats.isDirectory()) {
    await mkdir(copy, { recursive: true });
  } else if (stats.isSymbolicLink()) {
    const target = readlinkSync(path);
    await symlink(isWithin(installDir, target) ? moved + target : target, copy);
  } else if (stats.isFile()) {
    await copyFile(path, copy, constants.COPYFILE_FICLONE);
    const named = new RegExp(
      `(?<=^|[\\s=:;,'"]|-[IL])(?<!-rpath[,= ])${installDir.replace(/[.+]/g, '\\$&')}(?![\\w.-])`,
      'g',
    );
    if (moved && POINTER.test(name))
      await rewrite({ ...entry, path: copy }, (text) => text.replace(named, `${moved}$&`));
  }
}

/** Takes the paths of this one build out of what it has installed. The compiler has been told to leave them out. */
export async function settleStage({ root, seenAs, fixed }: Workspace): Promise<void> {
  const final = (text: string): string => text.replaceAll(`${seenAs}/needs/`, '/').replaceAll(`${seenAs}/stage/`, '/');
  for (const entry of walk(join(root, 'stage'))) {
    const { name, path, stats } = entry;
    if (!isOrdinary(entry)) throw new LastingFault(`/${name} is not a file, a directory or a link. Remove it.`);
    const target = stats.isSymbolicLink() ? readlinkSync(path) : '';
    if (final(target) !== target) {
      await rm(path);
      await symlink(final(target), path);
    } else if (stats.isFile() && (POINTER.test(name) || seenAs !== fixed)) {
      await rewrite(entry, (text) => (POINTER.test(name) ? final(text) : text).replaceAll(seenAs, fixed));
    }
  }
}

/** Binaries are left alone. A file keeps its mode and its hard links, and it or its directory may be read-only. */
async function rewrite({ path, stats }: Entry, change: (text: string) => string): Promise<void> {
  if (stats.size > LARGEST_TEXT) return;
  const text = await readFile(path, 'latin1');
  const changed = text.includes('\0') ? text : change(text);
  if (changed === text) return;
  await chmod(path, 0o600);
  await writeFile(path, changed, 'latin1');
  await chmod(path, stats.mode);
}
