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
  // A version file that is unfit is reported by the step that needs it.
  const bytes = await read(config.github.version_file).catch((fault: unknown) => {
    if (fault instanceof LastingFault) return undefined;
    throw fault;
  });
  const version = versionIn(bytes);
  return {
    tip,
    outline: outlineOf(config),
    version: version && version.length <= LONGEST_VERSION ? version : undefined,
  };
}
