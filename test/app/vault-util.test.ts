import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { forStudio, locationVariables } from '../../src/services/vault/locations.ts';
import { assignments } from '../../src/services/vault/shells.ts';
import { startVault } from '../stand-ins/vault/index.ts';
import { findOptionalProgram } from '../support/optional-programs.ts';
import { addAccounts } from '../support/services/vault.ts';
import { execute, loopbackOnly, temporaryDirectory } from '../support/system.ts';
import { executable } from '../support/world.ts';

const AWKWARD = 'it\'s "$(touch x)" `id` \\ %PATH% ü\n\nend\n';
const KEY = { path: 'secret/agent', field: 'key' };
const home = temporaryDirectory();
let [vault] = [];

beforeAll(async () => {
  vault = await startVault();
  addAccounts(vault);
  vault.put('secret/agent', { key: AWKWARD });
  mkdirSync(join(home, 'bin'));
  const program = (name, text) => writeFileSync(join(home, 'bin', name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  program('expeditor', `exec '${process.execPath}' '${loopbackOnly}' '${executable}' "$@"`);
  program('buildkite-agent', 'cat >> "$HOME/redacted"');
});
afterAll(async () => {
  await vault.close();
  rmSync(home, { recursive: true });
});

// A wrong setting of the server's must not matter on an agent.
const bash = (script, variables) =>
  execute('bash', ['-c', script], {
    cwd: home,
    env: {
      PATH: `${home}/bin:${process.env.PATH}`,
      HOME: home,
      TMPDIR: home,
      PORT: 'none',
      ...vault.settings,
      ...variables,
    },
  });
const password = (path) => `printf 'url=https://github.com/${path}\\n' | git credential fill | grep ^password`;
const hook = (name) => `source ${resolve('hooks/buildkite', name)}`;

test('any value comes through sh as it is', async () => {
  const unit = fc.constantFrom(...'\'"\\$`!*(){}\n\r\t ;&#aé😀');
  const values = fc.sample(fc.string({ unit, maxLength: 30 }), { seed: 1, numRuns: 300 });
  const script = assignments('sh', Object.fromEntries(values.map((value, at) => [`V${at}`, value])));
  const { stdout } = await execute('sh', [
    '-c',
    `${script}printf '%s\\0' ${values.map((_, at) => `"$V${at}"`).join(' ')}`,
  ]);
  expect(stdout.split('\0')).toEqual([...values, '']);
});

test.runIf(findOptionalProgram('pwsh'))('any value comes through PowerShell as it is, in any code page', async () => {
  // In code page 1252, the second bytes of Ñ, Ò and Â are quotes.
  const unit = fc.constantFrom(...'\'"\\$`@(){}\n\r\t ;&#aÑÒÂ‘’‚‛“”„\u0085\u2028\ufeff\x1b😀');
  const sampled = fc.sample(fc.string({ unit, minLength: 1, maxLength: 30 }), { seed: 1, numRuns: 300 });
  const values = [...sampled, AWKWARD, "Ñ; exit 7; '", 'line\r\n'.repeat(2000)];
  vault.put('secret/hostile', { ...values });
  const secrets = Object.fromEntries(values.map((_, at) => [`V${at}`, { path: 'secret/hostile', field: `${at}` }]));
  const [, recipe] = /```powershell\n(.*?)```/s.exec(readFileSync('docs/reference/secrets.md', 'utf8'));
  const show = `& '${process.execPath}' -e 'fs.writeFileSync(process.argv[1], JSON.stringify(process.env))' seen.json`;
  const pwsh = (page, variables) => {
    const SCRIPT = `[Console]::OutputEncoding = [Text.Encoding]::GetEncoding(${page})\n${recipe}${show}`;
    const offline = { POWERSHELL_TELEMETRY_OPTOUT: '1', POWERSHELL_UPDATECHECK: 'Off' };
    const { DOTNET_ROOT } = process.env;
    return bash('pwsh -NoProfile -Command "$SCRIPT"', { SCRIPT, DOTNET_ROOT, ...offline, ...variables });
  };
  for (const page of [65001, 1252]) {
    expect(await pwsh(page, locationVariables(secrets, []))).toMatchObject({ status: 0, stderr: '' });
    const seen = JSON.parse(readFileSync(join(home, 'seen.json'), 'utf8'));
    expect(values.map((_, at) => seen[`V${at}`])).toEqual(values);
  }
  expect(await pwsh(65001, {})).toMatchObject({ status: 0, stderr: '' });
  expect(await pwsh(65001, locationVariables({ LOST: { ...KEY, field: 'no' } }, []))).toMatchObject({ status: 1 });
});

test('PowerShell and cmd get their own forms', () => {
  expect(assignments('ps1', { A: "it's $x `n", B: '"$x `n ’\r' })).toBe(
    `$env:A='it''s $x \`n'\n$env:B="\`"\`$x \`\`n $([char]8217)$([char]13)"\n`,
  );
  expect(assignments('batch', { A: 'a&b "c" %d%' })).toBe('"A=a&b "c" %d%"\n');
});

test('the Buildkite hooks give a job its secrets and accounts, have them masked, and remove the files', async () => {
  const variables = locationVariables(forStudio({ KEY }), ['aws/ci', 'aws/cd', 'github/acme', 'github']);
  const job = `printf %s "$HAB_STUDIO_SECRET_KEY" > seen; ${password('acme/a')}; ${password('chef/b')}; ${password('else/c')}
    grep -c ^aws_session_token "$AWS_SHARED_CREDENTIALS_FILE"; cat "$AWS_CONFIG_FILE"`;
  const script = `set -eux; ${hook('environment')}; ${job}; ${hook('pre-exit')}; test ! -e "$AWS_CONFIG_FILE"`;
  const { status, stdout, stderr } = await bash(script, variables);
  expect(status, stderr).toBe(0);
  expect(stdout).toBe(
    'password=token-of-acme\npassword=token-of-chef\npassword=token-of-acme\n2\n' +
      '[profile ci]\nregion = us-east-1\n\n[profile cd]\nregion = eu-west-2\n',
  );
  expect(stderr).not.toContain('touch');
  expect(readFileSync(join(home, 'seen'), 'utf8')).toBe(AWKWARD);
  expect(readFileSync(join(home, 'redacted'), 'utf8')).toContain(JSON.stringify(AWKWARD));
  expect(existsSync(join(home, '.aws'))).toBe(false);
});

test('a failure prints no variable, leaves no lease and stops the job', async () => {
  const before = vault.liveLeases().length;
  const AWS = { account: 'aws/ci', field: 'access_key_id' };
  const missing = await bash(
    `${hook('environment')}; echo ran`,
    locationVariables({ AWS, KEY, LOST: { ...KEY, field: 'no' } }, []),
  );
  expect(missing).toEqual({
    status: 1,
    stdout: '',
    stderr: 'expeditor: Cannot get LOST. secret/agent has no field no. Check its name.\n',
  });
  const unfit = await bash('expeditor vault-util fetch-secret-env --format batch', locationVariables({ AWS, KEY }, []));
  expect(unfit).toEqual({ status: 1, stdout: '', stderr: expect.stringMatching(/^expeditor: KEY has several lines/) });
  expect(vault.liveLeases()).toHaveLength(before);
});

test.each([
  ['', 0, '', ''],
  ['{"A": {"value": 1, "path": "a/b"}}', 0, "export A='1'\n", ''],
  ['{"A": {"path": "a/b", "field": "c"}}', 2, '', 'Set VAULT_ADDR'],
  ['{"A;id": {"value": "b"}}', 2, '', "must be a variable's name"],
  ['{"A": {"account": "aws/ci", "field": "regoin"}}', 2, '', 'region'],
  ['{"A": ', 2, '', 'is not JSON'],
])('without a Vault, %j ends with %i', async (VAULT_UTIL_SECRETS, status, stdout, stderr) => {
  const result = await bash('expeditor vault-util fetch-secret-env', { VAULT_UTIL_SECRETS, VAULT_ADDR: '' });
  expect(result).toEqual({ status, stdout, stderr: expect.stringContaining(stderr) });
});

test("configure-accounts adds to the home's own files, once however often it runs", async () => {
  const HOME = join(home, 'agent');
  mkdirSync(join(HOME, '.aws'), { recursive: true });
  writeFileSync(join(HOME, '.aws/credentials'), '[own]\naws_access_key_id = mine\n');
  writeFileSync(join(HOME, '.vault-token'), `${vault.settings.VAULT_TOKEN}\n`);
  const configure = 'expeditor vault-util configure-accounts --mask github';
  const { stdout, stderr } = await bash(
    `${configure}; ${configure}; ${password('acme/a')}; grep -c path ~/.gitconfig`,
    {
      ...locationVariables({}, ['aws/ci', 'github/acme']),
      HOME,
      VAULT_TOKEN: '',
    },
  );
  expect(stdout).toBe('password=token-of-acme\n1\n');
  expect(stderr).toContain('::add-mask::token-of-acme\n');
  expect(readFileSync(join(HOME, '.aws/credentials'), 'utf8').match(/^\[.*|mine/gm)).toEqual(['[own]', 'mine', '[ci]']);
  expect(statSync(join(HOME, '.aws/credentials')).mode & 0o777).toBe(0o600);
});
