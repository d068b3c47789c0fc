import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseEnv } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { beforeAll, expect, test } from 'vitest';
import { CREDENTIAL_FILES } from '../../src/config/settings/credential-files.ts';
import { credentialsInEffect } from '../../src/config/settings/credentials-in-effect.ts';
import { storeSettings } from '../../src/config/settings/stored-settings.ts';
import { openCredentials, sealCredentials } from '../../src/store/backup/credentials.ts';
import { tags } from '../support/repositories.ts';
import { describeWorld } from '../support/world.ts';

const PASSPHRASE = 'a café by the harbour';

describeWorld('a backup with credentials', { serve: false }, (world) => {
  const path = (...names) => join(world.directory, ...names);
  const cli = (dataDir, args, settings = { EXPEDITOR_BACKUP_PASSPHRASE: PASSPHRASE }) =>
    world.cli(args, { EXPEDITOR_DATA_DIR: path(dataDir), EXPEDITOR_TOKEN: '', ...settings });
  const refusal = (text) => ({ status: 2, stderr: expect.stringContaining(text) });
  let repository: Awaited<ReturnType<typeof world.project>>;

  // As after set-up, the App and the token are in the data directory alone.
  beforeAll(async () => {
    const { APP_ID, PRIVATE_KEY, WEBHOOK_SECRET, EXPEDITOR_TOKEN, ...others } = world.settings;
    storeSettings(world.dataDir, { APP_ID, PRIVATE_KEY: btoa(PRIVATE_KEY), WEBHOOK_SECRET });
    writeFileSync(path('data', 'token'), EXPEDITOR_TOKEN);
    world.settings = others;
    await world.serve();
    repository = await world.project();
    await world.merge(repository);
  });

  test('is offered, and needs a good passphrase and something to include', async () => {
    expect((await cli('data', ['backup', 'plain'])).stdout).toMatch(/credentials.env and token. See --with-cred/);
    const args = ['backup', 'refused', '--with-credentials'];
    expect(await cli('data', args, {})).toMatchObject(refusal('Set EXPEDITOR_BACKUP_PASSPHRASE'));
    expect(await cli('data', args, { EXPEDITOR_BACKUP_PASSPHRASE: 'short' })).toMatchObject(refusal('12 characters'));
    expect(await cli('elsewhere', args)).toMatchObject(refusal('holds no credentials'));
    expect(existsSync(path('refused'))).toBe(false);
    expect(await cli('new', ['restore', 'plain', '--with-credentials'])).toMatchObject(refusal('holds no credentials'));
  });

  test('brings a server back on an empty machine, for whoever has the passphrase', async () => {
    // A file that is not on this list is either a secret that backups miss, or belongs on it.
    const files = readdirSync(world.dataDir, { withFileTypes: true }).filter((entry) => entry.isFile());
    expect(files.map(({ name }) => name)).toEqual([...CREDENTIAL_FILES].sort());
    const made = await cli('data', ['backup', 'whole', '--with-credentials', '--json']);
    expect(JSON.parse(made.stdout).credentials).toEqual(['credentials.env', 'token']);
    expect(readdirSync(world.directory).filter((name) => name.endsWith('.part'))).toEqual([]);
    const stored = readFileSync(path('data', 'credentials.env'), 'utf8');
    const text = gunzipSync(readFileSync(path('whole'))).toString();
    for (const secret of ['the-admin-token', 'WEBHOOK_SECRET', btoa(stored)]) expect(text).not.toContain(secret);
    await world.server.stop();

    const args = ['restore', 'whole', '--with-credentials'];
    expect(await cli('new', args, { EXPEDITOR_BACKUP_PASSPHRASE: 'a guess' })).toMatchObject(refusal('does not open'));
    expect(existsSync(path('new'))).toBe(false);
    expect((await cli('new', ['restore', 'whole'], {})).stdout).toContain('which --with-credentials restores');
    expect(existsSync(path('new', 'credentials.env'))).toBe(false);

    writeFileSync(path('new', 'token'), 'a newer token');
    writeFileSync(path('passphrase'), `${PASSPHRASE.normalize('NFD')}\n`);
    const restored = await cli('new', [...args, '--json'], { EXPEDITOR_BACKUP_PASSPHRASE_PATH: 'passphrase' });
    const { replacedFiles } = JSON.parse(restored.stdout);
    expect(replacedFiles.map((file) => readFileSync(file, 'utf8'))).toEqual(['a newer token']);
    for (const name of CREDENTIAL_FILES) expect(statSync(path('new', name)).mode & 0o777).toBe(0o600);
    await world.serve({ settings: { EXPEDITOR_DATA_DIR: path('new') } });
    await world.merge(repository);
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2']);
  });
});

describeWorld('a backup with credentials from the environment', { serve: false }, (world) => {
  const path = (...names) => join(world.directory, ...names);
  const cli = (dataDir, args, settings = {}) =>
    world.cli([...args, '--with-credentials'], {
      EXPEDITOR_DATA_DIR: path(dataDir),
      EXPEDITOR_BACKUP_PASSPHRASE: PASSPHRASE,
      ...settings,
    });

  test('brings back a server that has none of those settings', async () => {
    await world.serve();
    const repository = await world.project();
    await world.merge(repository);
    const { PRIVATE_KEY, WEBHOOK_SECRET, ...others } = world.settings;
    writeFileSync(path('app.pem'), PRIVATE_KEY);
    writeFileSync(path('.env'), `PRIVATE_KEY_PATH=app.pem\nWEBHOOK_SECRET=${WEBHOOK_SECRET}\n`);
    const made = await cli('data', ['backup', 'whole'], others);
    expect(made).toMatchObject({ status: 0, stderr: '' });
    expect(made.stdout).toMatch(
      /encrypted: APP_ID, .*PRIVATE_KEY, .*SLACK_BOT_TOKEN, .*WEBHOOK_SECRET, EXPEDITOR_TOKEN\./,
    );
    for (const name of ['app.pem', '.env']) rmSync(path(name));
    expect((await cli('data', ['backup', 'partial'])).stderr).toContain('it lacks APP_ID and PRIVATE_KEY');
    await world.server.stop();

    expect((await cli('new', ['restore', 'whole'], { EXPEDITOR_TOKEN: '' })).stdout).toContain('with APP_ID, ');
    const isSealed = (name) =>
      /^(APP_ID|PRIVATE_KEY|WEBHOOK_SECRET|EXPEDITOR_TOKEN|GITHUB_|SLACK_(BOT|SIGNING))/.test(name);
    world.settings = Object.fromEntries(Object.entries(world.settings).filter(([name]) => !isSealed(name)));
    expect(readFileSync(path('new', 'credentials.env'), 'utf8')).toContain(`GITHUB_API_URL=${others.GITHUB_API_URL}`);
    await world.serve({ settings: { EXPEDITOR_DATA_DIR: path('new') } });
    await world.merge(repository);
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2']);
  });

  test('takes what wins over the stored App, whatever characters it has', async () => {
    const dataDir = path('stored');
    mkdirSync(dataDir);
    storeSettings(dataDir, { APP_ID: '1', GITHUB_CLIENT_SECRET: 'of-the-old-app' });
    const given = { APP_ID: '2', WEBHOOK_SECRET: `it's "#1" $x` };
    const [{ bytes }] = await credentialsInEffect(dataDir, { ...given, EXPEDITOR_DATA_DIR: dataDir, HOME: '/home' });
    expect({ ...parseEnv(bytes.toString()) }).toEqual(given);
  });
});

test('a backup cannot name a file that is no credential', () => {
  const sealed = sealCredentials([{ name: '../elsewhere', bytes: Buffer.from('text') }], PASSPHRASE);
  expect(() => openCredentials(sealed, PASSPHRASE)).toThrow('from a newer release');
});
