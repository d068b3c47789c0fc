import { chmod, lutimes, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { compressionOf } from '../compression.ts';
import { architectureOf, descriptionOf, packageName, packageVersion } from '../naming.ts';
import { ownerOf } from '../owner.ts';
import { type FileEntry, isFile, type Packing } from '../payload.ts';
import { runTool } from '../tools.ts';
import type { Contents, PackagedProject } from '../types.ts';
import { INSTALL_SCRIPTS, scriptsOf, type Writer } from '../writer.ts';
import { appendMember, bytesOf } from './ar.ts';
import { replaceFiles } from './deb-owner.ts';
import { debRelations } from './relations.ts';
import { withTree } from './tree.ts';

const ARCHITECTURES: Record<string, string> = {
  noarch: 'all',
  x86_64: 'amd64',
  aarch64: 'arm64',
  armv7l: 'armhf',
  i686: 'i386',
  ppc64le: 'ppc64el',
};

export const deb: Writer = {
  tools(project) {
    const { type } = compressionOf(project);
    const compressor = { program: type, install: `Install the package ${type === 'xz' ? 'xz-utils' : type}` };
    const dpkg = { program: 'dpkg-deb', install: 'Install the package dpkg' };
    return belongsToRoot(project) || type === 'none' ? [dpkg] : [dpkg, compressor];
  },
  fileName: (contents) => `${packageName(contents.project)}_${versionOf(contents)}_${debArchitecture(contents)}.deb`,
  write: (contents, packing, file) =>
    withTree(packing, contents.epoch, async (root) => {
      if (belongsToRoot(contents.project)) return build(root, contents, packing, file);
      await lutimes(root, contents.epoch, contents.epoch);
      await build(join(packing.scratch, 'empty'), contents, packing, file);
      await replaceFiles(file, root, contents, packing);
    }),
  /** As debsigs signs, and debsig-verify checks. */
  async sign({ epoch }, { scratch, signal }, file, { gpg }) {
    const [signed, signature] = [join(scratch, 'members'), join(scratch, 'signature')];
    await writeFile(signed, bytesOf(file), { signal });
    await gpg(`--output=${signature}`, '--detach-sign', signed);
    await appendMember(file, '_gpgorigin', signature, epoch);
  },
};

function belongsToRoot(project: PackagedProject): boolean {
  return Object.values(ownerOf(project)).every((name) => name === 'root');
}

async function build(root: string, contents: Contents, packing: Packing, file: string): Promise<void> {
  const { type, level } = compressionOf(contents.project);
  const args = ['--root-owner-group', `-Z${type}`, `-z${level}`, '--build', root, file];
  await writeControlFiles(join(root, 'DEBIAN'), contents, packing);
  await lutimes(root, contents.epoch, contents.epoch);
  await runTool('dpkg-deb', args, packing, contents.epoch);
}

async function writeControlFiles(directory: string, contents: Contents, packing: Packing): Promise<void> {
  const settle = async (path: string, mode: number): Promise<void> => {
    await chmod(path, mode);
    await lutimes(path, contents.epoch, contents.epoch);
  };
  const write = async (name: string, text: string, mode: number): Promise<void> => {
    await writeFile(join(directory, name), text);
    await settle(join(directory, name), mode);
  };
  const files = packing.entries.filter(isFile);
  await mkdir(directory, { recursive: true });
  await write('control', controlOf(contents, files), 0o644);
  await write('md5sums', files.map(({ md5, path }) => `${md5}  ${path.slice(1)}\n`).join(''), 0o644);
  if (packing.configFiles.length > 0) await write('conffiles', `${packing.configFiles.join('\n')}\n`, 0o644);
  for (const [name, text] of scriptsOf(contents.project, INSTALL_SCRIPTS)) await write(name, text, 0o755);
  await settle(directory, 0o755);
}

function controlOf(contents: Contents, files: FileEntry[]): string {
  const { project } = contents;
  const { summary, rest } = descriptionOf(project);
  const fields = {
    Package: packageName(project),
    Version: versionOf(contents),
    License: project.license,
    Vendor: project.vendor,
    Architecture: debArchitecture(contents),
    Maintainer: project.maintainer,
    'Installed-Size': String(Math.ceil(files.reduce((sum, { size }) => sum + size, 0) / 1024)),
    Depends: debRelations(project.depends),
    Conflicts: debRelations(project.conflicts),
    Replaces: debRelations(project.replaces),
    Section: project.section ?? 'misc',
    Priority: project.priority ?? 'optional',
    Homepage: project.homepage,
    Description: [summary, ...rest.map((line) => ` ${line || '.'}`)].join('\n'),
  };
  return Object.entries(fields)
    .map(([name, value]) => (value ? `${name}: ${value}\n` : ''))
    .join('');
}

function versionOf({ project }: Contents): string {
  return `${packageVersion(project)}-${project.iteration}`;
}

function debArchitecture(contents: Contents): string {
  return ARCHITECTURES[architectureOf(contents)] ?? architectureOf(contents);
}
