import { createProgram } from '../../src/app/cli/program.ts';

export const withSubcommands = (command) => [command, ...command.commands.flatMap(withSubcommands)];

/** The real program, whose commands do nothing. */
export function idleProgram() {
  const program = createProgram(async () => {});
  for (const command of withSubcommands(program)) {
    command.configureOutput({ writeOut() {}, writeErr() {} });
    if (command.commands.length === 0) command.action(() => {});
  }
  return program;
}

/** As a shell would split it, nearly. */
export const wordsOf = (call) =>
  call.match(/(?:"[^"]*"|'[^']*'|\$\(.*?\)|\S)+/g).map((word) => word.replace(/["']/g, ''));
