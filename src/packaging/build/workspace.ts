import { mkdir } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { noSandbox, type Sandbox } from '../../services/scripts/sandbox.ts';
import { FIXED_ROOT, type Namespace } from './namespace.ts';

/** The directory in which one component is built. It holds `source`, `stage`, `needs`, `home` and `tmp`. */
export interface Workspace {
  /** Where it is. */
  root: string;
  /** Where the component's commands see it. */
  seenAs: string;
  /** What the compiler and the installed files are to call it. */
  fixed: string;
  installDir: string;
  coversInstallDir: boolean;
  sandbox: Sandbox;
}

export async function openWorkspace(
  root: string,
  name: string,
  installDir: string,
  namespace: Namespace | undefined,
): Promise<Workspace> {
  const fixed = join(FIXED_ROOT, name);
  const installed = join(root, 'needs', installDir);
  for (const directory of [installed, ...['stage', 'home', 'tmp'].map((each) => join(root, each))]) {
    await mkdir(directory, { recursive: true });
  }
  return {
    root,
    seenAs: namespace ? fixed : root,
    fixed,
    installDir,
    coversInstallDir: namespace?.coversInstallDir ?? false,
    sandbox: namespace?.enter({ work: root, seenAs: fixed, installed }) ?? noSandbox,
  };
}

export function asSeen({ root, seenAs }: Workspace, path: string): string {
  return join(seenAs, relative(root, path));
}
