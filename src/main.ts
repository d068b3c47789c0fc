import { CommanderError } from 'commander';
import type { Command } from './app/cli/commands/command.ts';
import { createProgram } from './app/cli/program.ts';
import { messageOf } from './lib/faults.ts';
import { hideProgress, showProgress } from './lib/progress.ts';
import { guardTerminal } from './lib/terminal.ts';

/** 1 if the work failed, 2 for wrong usage or settings. */
function exitStatusFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  console.error(`expeditor: ${messageOf(error)}`);
  // By its name, so that a command with no settings need not load the code that reads them.
  return error instanceof Error && error.name === 'SettingsError' ? 2 : 1;
}

guardTerminal();
// A reader such as `head` may close the pipe before we have finished.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

const program = createProgram(async (options) => (await import('./demo/demo.ts')).demo(options));

program.hook('preAction', (_program, command) => {
  // The server's standard error is its log, so it reports its start there.
  if (command.name() !== 'serve') showProgress(`Running ${(command as Command).fullName}`);
});

export const finished: Promise<unknown> = program
  .parseAsync()
  .finally(hideProgress)
  .catch((error: unknown) => {
    process.exitCode = exitStatusFor(error);
  });
