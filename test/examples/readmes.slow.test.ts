// Each example's README, followed as it is written.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { shellWord } from '../../src/lib/shell.ts';
import { EXAMPLES, exampleFiles } from '../support/examples.ts';
import { succeed } from '../support/package-managers.ts';
import { loopbackOnly, temporaryDirectory } from '../support/system.ts';
import { executable } from '../support/world.ts';

const EXPEDITOR = `expeditor() { ${[process.execPath, loopbackOnly, executable].map(shellWord).join(' ')} "$@"; }`;

const fenced = (text, language) => text.split(`\`\`\`${language}\n`)[1].split('\n```')[0];
const forAnyMachine = (text) => text.replace(/_\w+\.deb$/gm, '_ARCH.deb');

test.each(EXAMPLES)('%s has no finding, and its commands print what its README says', async (name) => {
  const home = temporaryDirectory();
  onTestFinished(() => rmSync(home, { recursive: true }));
  const [cwd, files] = [join(home, name), exampleFiles(name)];
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), text);
  }
  writeFileSync(join(home, '.gitconfig'), '[user]\nname = Reader\nemail = reader@example.com\n');
  const env = { PATH: process.env.PATH, HOME: home, GIT_CONFIG_NOSYSTEM: '1' };
  const sh = (script) => succeed('bash', ['-ec', `${EXPEDITOR}\n${script}`], { cwd, env });
  const readme = files['README.md'];

  expect(JSON.parse(await sh('expeditor validate --json')).findings).toEqual([]);
  const printed = await sh(fenced(readme, 'sh'));
  expect(printed).toMatch(/^\+\+\+ b\/.*CHANGELOG\.md$/m);
  expect(forAnyMachine(printed)).toContain(forAnyMachine(fenced(readme, 'text')));
  expect(await sh('git status --short')).toBe('');
});
