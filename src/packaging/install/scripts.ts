import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LastingFault } from '../../lib/faults.ts';
import { during, lendTerminal } from '../../lib/progress.ts';
import type { INSTALL_SCRIPTS } from '../output/writer.ts';
import { scriptFile } from './layout.ts';
import type { PackageRecord } from './record.ts';
import type { Root } from './root.ts';

export type RunScript = (
  record: PackageRecord,
  name: (typeof INSTALL_SCRIPTS)[number],
  ...args: string[]
) => Promise<void>;

/** Scripts run as dpkg runs them without a chroot: with its arguments, and with the root in `DPKG_ROOT`. */
export function scriptRunner(root: Root): RunScript {
  const prefix = root.directory === '/' ? '' : root.directory;
  return async (record, name, ...args) => {
    const text = record.texts.get(scriptFile(name));
    if (text === undefined) return;
    const [, interpreter = '/bin/sh', option] = /^#![ \t]*(\S+)[ \t]*(\S.*)?/.exec(text) ?? [];
    const directory = await mkdtemp(join(tmpdir(), 'expeditor-script-'));
    try {
      await writeFile(join(directory, name), text);
      // Named outright, the interpreter works where temporary files may not be executed.
      const child = spawn(interpreter, [...(option ? [option.trim()] : []), join(directory, name), ...args], {
        cwd: root.directory,
        env: { ...process.env, DPKG_ROOT: prefix },
        stdio: ['inherit', process.stderr.fd, 'inherit'],
      });
      const [status, signal] = await during(`Running the ${name} of ${record.name}`, () =>
        lendTerminal(() => once(child, 'close')),
      );
      if (status === 0) return;
      const end = signal ?? `exit status ${status}`;
      throw new LastingFault(`The ${name} of ${record.name} failed with ${end}. Try again, or use --no-scripts.`);
    } finally {
      await rm(directory, { recursive: true, force: true });
    }
  };
}
