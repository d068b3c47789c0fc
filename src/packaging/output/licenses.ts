import { readFile } from 'node:fs/promises';
import { posix } from 'node:path';
import { decodeText } from '../../lib/text-file.ts';
import { listed, UNSPECIFIED } from '../manifest/write.ts';
import { problemAt } from './problems.ts';
import type { Contents, PackagedComponent, PackagedProject } from './types.ts';

/** As a component's licence, it says that the project's own covers it. */
export const PROJECT_LICENSE = 'project_license';

export interface Licenses {
  /** The content of `LICENSE`. */
  text: string;
  /** What goes into `LICENSES`, by installed path. */
  copies: Map<string, Buffer>;
  /** One line for each licence or file that is missing. */
  problems: string[];
}

export type Licensed = Pick<PackagedComponent, 'name' | 'license' | 'virtual' | 'placeOf'>;

export async function collectLicenses({ project, components }: Contents): Promise<Licenses> {
  const found: Omit<Licenses, 'text'> = { copies: new Map(), problems: undeclaredLicenses(project, components) };
  const sections = [
    `${project.name} ${project.version} license: "${project.license ?? UNSPECIFIED}"`,
    await projectText(project, found.problems),
  ];
  for (const component of listed(components).filter(({ license }) => license !== PROJECT_LICENSE)) {
    const paths = await copyFiles(component, posix.join(project.installDir, 'LICENSES'), found);
    sections.push(sectionOf(component, paths));
  }
  return { ...found, text: `${sections.filter(Boolean).join('\n\n')}\n` };
}

/** These are known before anything is built. */
export function undeclaredLicenses(project: PackagedProject, components: Licensed[]): string[] {
  return [project, ...listed(components)]
    .filter(({ license }) => !license)
    .map(({ name, placeOf }) =>
      problemAt(placeOf('license'), `${name} declares no license. Add one, such as \`license: MIT\`.`),
    );
}

async function projectText(project: PackagedProject, problems: string[]): Promise<string> {
  if (!project.licenseFile) return '';
  const bytes = await readIfThere(project.licenseFile);
  if (bytes) return decodeText(bytes).text.toWellFormed().trimEnd();
  const message = `The license file ${project.licenseFile} is missing. Correct license_file.`;
  problems.push(problemAt(project.placeOf('license_file'), message));
  return '';
}

async function copyFiles(
  component: PackagedComponent,
  directory: string,
  { copies, problems }: Omit<Licenses, 'text'>,
): Promise<string[]> {
  const paths: string[] = [];
  for (const [index, { name, path }] of component.licenseFiles.entries()) {
    const bytes = await readIfThere(path);
    if (!bytes) {
      const message = `The license file ${name} of ${component.name} is missing from its source. Correct license_files.`;
      problems.push(problemAt(component.placeOf('license_files', index), message));
      continue;
    }
    const copy = freeName(`${directory}/${component.name}-${posix.basename(name)}`, copies);
    copies.set(copy, bytes);
    paths.push(copy);
  }
  return paths;
}

/** `COPYING` and `lib/COPYING` must both be kept. */
function freeName(name: string, taken: Map<string, Buffer>): string {
  let free = name;
  for (let count = 2; taken.has(free); count++) free = `${name}.${count}`;
  return free;
}

function sectionOf({ name, version, license }: PackagedComponent, paths: string[]): string {
  return [
    `This product bundles ${version ? `${name} ${version}` : name},`,
    `which is available under a "${license ?? UNSPECIFIED}" License.`,
    ...(paths.length > 0 ? ['For details, see:', ...paths] : []),
  ].join('\n');
}

async function readIfThere(path: string | undefined): Promise<Buffer | undefined> {
  return path ? readFile(path).catch(() => undefined) : undefined;
}
