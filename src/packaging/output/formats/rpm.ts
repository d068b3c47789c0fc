import { writeFile } from 'node:fs/promises';
import { basename, dirname, join, posix } from 'node:path';
import { locate } from '../../../lib/programs.ts';
import { UNSPECIFIED } from '../../manifest/write.ts';
import { compressionOf } from '../compression.ts';
import { architectureOf, descriptionOf, packageName, packageVersion, RPM_PLATFORMS } from '../naming.ts';
import { ownerOf } from '../owner.ts';
import type { Entry, Packing } from '../payload.ts';
import { problemAt, refuse } from '../problems.ts';
import { isOwned, isSystemDirectory } from '../system-directories.ts';
import { runTool } from '../tools.ts';
import type { Contents } from '../types.ts';
import { scriptsOf, type Writer } from '../writer.ts';
import { rpmRelations } from './relations.ts';
import { withTree } from './tree.ts';

const SECTIONS: Record<string, string> = {
  preinst: 'pre',
  postinst: 'post',
  prerm: 'preun',
  postrm: 'postun',
  pretrans: 'pretrans',
  posttrans: 'posttrans',
  verifyscript: 'verifyscript',
};

/** These take the machine and the clock out of the package, and leave the files as they are. */
const MACROS = {
  _binary_filedigest_algorithm: '8',
  _build_id_links: 'none',
  _buildhost: 'localhost',
  use_source_date_epoch_as_buildtime: '1',
  _duplicate_files_terminate_build: '0',
  _invalid_encoding_terminates_build: '0',
  __check_files: '%{nil}',
  debug_package: '%{nil}',
};

export const rpm: Writer = {
  tools: () => [{ program: 'rpmbuild', install: 'Install the package rpm (Debian, Ubuntu) or rpm-build (others)' }],
  fileName: (contents) => {
    const { project } = contents;
    return `${packageName(project)}-${packageVersion(project)}-${releaseOf(contents)}.${architectureOf(contents)}.rpm`;
  },
  async write(contents, packing, file) {
    refuse(packing.entries.flatMap(nameProblems), 'Remove it, or list it under exclude.');
    await withTree(packing, contents.epoch, async (root) => {
      const spec = join(packing.scratch, 'package.spec');
      const sections = [
        ...preamble(contents),
        ...(await scriptSections(contents, packing)),
        ...fileSection(contents, packing),
      ];
      await writeFile(spec, `${sections.join('\n')}\n`);
      const { level, rpmIo } = compressionOf(contents.project);
      const macros = {
        ...MACROS,
        _binary_payload: `w${level}.${rpmIo}`,
        _topdir: packing.scratch,
        _rpmdir: dirname(file),
        _rpmfilename: basename(file),
      };
      const args = ['-bb', '--nodeps', '--noclean', '--target', architectureOf(contents), '--buildroot', root];
      // To rpmbuild, zero means now.
      await runTool('rpmbuild', [...args, ...defines(macros), spec], packing, Math.max(contents.epoch, 1));
    });
  },
  async sign(_contents, _packing, file, { name, options, run }) {
    const macros = { __gpg: locate('gpg') ?? 'gpg', _gpg_name: name, _gpg_sign_cmd_extra_args: options.join(' ') };
    await run('rpmsign', [...defines(macros), '--addsign', file]);
  },
};

function defines(macros: Record<string, string>): string[] {
  return Object.entries(macros).flatMap((macro) => ['--define', macro.join(' ')]);
}

function nameProblems({ path, origin }: Entry): string[] {
  if (![...posix.basename(path)].some((character) => character < ' ' || character === '\x7f')) return [];
  return [problemAt(origin.at, `${JSON.stringify(path)} has a control character in its name, which rpm forbids.`)];
}

function releaseOf({ project, target: { platform, platformVersion } }: Contents): string {
  return RPM_PLATFORMS.includes(platform) ? `${project.iteration}.${platform}${platformVersion}` : project.iteration;
}

function preamble(contents: Contents): string[] {
  const { project } = contents;
  const { summary, rest } = descriptionOf(project);
  const tags = {
    Name: [packageName(project)],
    Version: [packageVersion(project)],
    Release: [releaseOf(contents)],
    Summary: [summary],
    License: [project.license ?? UNSPECIFIED],
    URL: [project.homepage],
    Vendor: [project.vendor],
    Group: [project.category],
    Packager: [project.maintainer],
    AutoReqProv: ['no'],
    Requires: rpmRelations(project.depends),
    Conflicts: rpmRelations(project.conflicts),
    Obsoletes: rpmRelations(project.replaces),
  };
  return [
    ...Object.entries(tags).flatMap(([tag, values]) =>
      values.flatMap((value) => (value ? `${tag}: ${literal(value)}` : [])),
    ),
    '%description',
    // Even escaped, such a line would be a directive or a comment. A no-break space keeps it text.
    ...[summary, ...rest].map((line) => literal(line).replace(/^(?=\s*[%#])/, '\u00a0')),
  ];
}

/** Each comes from a file, since in the spec itself a line of a script could start a section. */
async function scriptSections({ project }: Contents, { scratch }: Packing): Promise<string[]> {
  const sections: string[] = [];
  for (const [name, text] of scriptsOf(project, Object.keys(SECTIONS))) {
    // rpm pays no heed to a script's first line.
    const interpreter = /^#!(.*)/.exec(text)?.[1]?.trim() || '/bin/sh';
    await writeFile(join(scratch, name), literal(text));
    sections.push(`%${SECTIONS[name]} -p "${literal(interpreter)}" -f ${join(scratch, name)}`);
  }
  return sections;
}

/** A directory brings all that is in it, so only the topmost of the package's own paths need be named. */
function fileSection({ project }: Contents, { entries, configFiles }: Packing): string[] {
  const { user, group } = ownerOf(project);
  const isTopmost = (path: string): boolean => posix.dirname(path) === '/' || isSystemDirectory(posix.dirname(path));
  const topmost = entries.filter(isOwned).filter(({ path }) => isTopmost(path) && !configFiles.includes(path));
  return [
    '%files',
    `%defattr(-,${user},${group},-)`,
    ...topmost.map(({ path }) => patternOf(path)),
    ...configFiles.map((path) => `%config(noreplace) ${patternOf(path)}`),
  ];
}

/** Versions of rpm disagree on how these characters are escaped, but all of them match a class. */
function patternOf(path: string): string {
  return path.replace(/[%"'\\*?[\]{}]/g, '[[:punct:]]').replaceAll(' ', '[[:space:]]');
}

function literal(text: string): string {
  return text.replaceAll('%', '%%');
}
