import { expect, test } from 'vitest';
import { idleProgram, withSubcommands, wordsOf } from '../support/command-line.ts';

const program = idleProgram();
const parse = (line) => idleProgram().parse(wordsOf(line).slice(1), { from: 'user' });

function errorOf(line) {
  try {
    parse(line);
  } catch (error) {
    return error.message;
  }
}

test('the help lists each command under a task', () => {
  const help = program.helpInformation();
  expect(help).not.toMatch(/^Commands:/m);
  expect(help).toMatch(/^Release with no server:\n {2}release /m);
  expect(program.commands.filter((command) => !command.helpGroup()).map(({ fullName }) => fullName)).toEqual([]);
});

test.each(withSubcommands(program).map((command) => [command.fullName, command]))(
  '%s has examples in its help, and they parse',
  (name, command) => {
    const shown = /^Examples?:\n((?: {2}.*\n)+)$/m.exec(command.helpInformation())?.[1].trim().split(/\n +/);
    expect(shown?.length).toBeGreaterThan(0);
    for (const example of shown) {
      expect(`${example} `.startsWith(`${name} `), example).toBe(true);
      expect(errorOf(example) ?? '(outputHelp)', example).toBe('(outputHelp)');
    }
  },
);

test('publish is hidden, and takes what send-event takes', () => {
  const [now, before] = ['send-event', 'publish'].map((name) => program.commands.find((each) => each.name() === name));
  expect(program.helpInformation()).not.toMatch(/^ {2}publish /m);
  expect(before.helpInformation().replaceAll('publish', 'send-event')).toBe(now.helpInformation());
});

test.each([
  ['expeditor relaese', `error: unknown command 'relaese'. Did you mean "release"?`],
  ['expeditor package biuld', `error: unknown command 'biuld'. Did you mean "build"?`],
  ['expeditor release --dry_run', `error: unknown option '--dry_run'. Did you mean "--dry-run"?`],
  ['expeditor runs --limt=3', `error: unknown option '--limt=3'. Did you mean "--limit"?`],
  ['expeditor start', `error: unknown command 'start'`],
  ['expeditor plan --table', `error: unknown option '--table'`],
])('%s', (line, message) => expect(errorOf(line)).toBe(message));
