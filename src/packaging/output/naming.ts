import { problemAt } from './problems.ts';
import type { Contents, PackagedProject } from './types.ts';

/** They get an rpm unless the project names its formats, and its release has the platform's name and version. */
export const RPM_PLATFORMS = ['el', 'rocky', 'sles', 'fedora', 'amazon'];

type Named = Pick<PackagedProject, 'name' | 'version' | 'iteration' | 'formats' | 'placeOf'>;

export function packageName({ name }: Pick<Named, 'name'>): string {
  return name.toLowerCase().replace(/[^a-z0-9.+-]+/g, '-');
}

/** A tilde sorts before anything, so `1.2.0~rc.1` is older than `1.2.0`. */
export function packageVersion({ version }: Named): string {
  return version.replaceAll('-', '~');
}

/** As rpm says it, whose words are otherwise the kernel's. */
export function architectureOf({ project, target }: Contents): string {
  return project.isPortable ? 'noarch' : target.arch;
}

export function descriptionOf({ description, name }: PackagedProject): { summary: string; rest: string[] } {
  const [summary = '', ...rest] = (description?.trim() || `The full stack of ${name}`).split(/\r?\n/);
  return { summary: summary.trim(), rest: rest.map((line) => line.trimEnd()) };
}

export function namingProblems(project: Named): string[] {
  const { name, version, iteration, formats } = project;
  const rules: [key: string, holds: boolean, message: string][] = [
    ['name', /^[a-z0-9]/.test(packageName(project)), `The name ${name} must start with a letter or a digit.`],
    [
      'version',
      /^[A-Za-z0-9][A-Za-z0-9.+~-]*$/.test(version),
      `The version ${version} cannot be a package's. Use only letters, digits and . + ~ -`,
    ],
    ['version', /^\d/.test(version) || !formats.includes('deb'), `The version ${version} must start with a digit.`],
    [
      'iteration',
      /^[A-Za-z0-9.+~]+$/.test(iteration),
      `The iteration ${iteration} cannot be a package's. Use only letters, digits and . + ~`,
    ],
  ];
  return rules.filter(([, holds]) => !holds).map(([key, , message]) => problemAt(project.placeOf(key), message));
}
