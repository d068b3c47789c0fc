import { versionIn } from '../actions/release-files.ts';
import { describeFinding, type Finding } from '../config/findings.ts';
import type { ReadFile } from '../config/load.ts';
import { outlineOf } from '../config/outline.ts';
import type { Config } from '../config/schema.ts';
import { LastingFault } from '../release/faults.ts';
import type { Reading } from '../store/projects.ts';

const LONGEST_VERSION = 100;

export function describeBrokenConfig(findings: Finding[]): string {
  return findings.slice(0, 10).map(describeFinding).join('\n');
}

/** What is stored about a project to answer people: its config in outline, and its version. */
export async function readProject(tip: string, config: Config, read: ReadFile): Promise<Reading> {
  const version = versionIn(await readIfFit(read, config.github.version_file));
  return {
    tip,
    outline: outlineOf(config),
    version: version && version.length <= LONGEST_VERSION ? version : undefined,
  };
}

/** Takes a link that leads out of the repository for no file. The step that needs the file is the one to report it. */
export function readIfFit(read: ReadFile, path: string): ReturnType<ReadFile> {
  return read(path).catch((fault: unknown) => {
    if (fault instanceof LastingFault) return undefined;
    throw fault;
  });
}
