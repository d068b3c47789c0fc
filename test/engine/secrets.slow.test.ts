import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startVault } from '../stand-ins/vault/index.ts';
import { config, linesOf, step } from '../support/repositories.ts';
import { addAccounts, administer } from '../support/services/vault.ts';
import { execute } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const VALUE = 'npm_9f8e7d6c5b4a39281706';

describeWorld("a bash action's secrets", { serve: false }, (world) => {
  let [vault, release] = [];
  const outside = (name) => join(world.directory, name);

  beforeAll(async () => {
    vault = await startVault();
    addAccounts(vault);
    vault.put('secret/agent/npm', { token: VALUE });
    const admin = administer(vault.settings);
    release = await admin.policy({ 'secret/data/agent/*': 'read' });
    const own = await admin.policy({
      'account/*': 'read',
      'sys/leases/revoke': 'update',
      'auth/token/create': 'update',
    });
    const grants = { secrets: ['secret/agent/*', 'aws/ci', 'github/granted'], vault_policies: [release] };
    writeFileSync(
      outside('policy.yml'),
      JSON.stringify({ projects: { 'granted/agent:*': grants, 'granted/odd:*': grants } }),
    );
    const login = await admin.appRole({ token_policies: [own, release] });
    await world.serve({ settings: { ...vault.settings, ...login, EXPEDITOR_POLICY: outside('policy.yml') } });
  });
  afterAll(() => vault.close());

  const project = (merge, files, options?) =>
    world.project({ ...config({ merge, compat: 'chef' }), ...files }, options);
  const scopeOf = (token) => world.github.tokens.find((issued) => issued.token === token);

  test('reach the script, are masked and revoked, and are stored nowhere', async () => {
    const secrets = { NPM: { path: 'secret/agent/npm', field: 'token' }, WIDE: { account: 'github', field: 'token' } };
    const repository = await project(
      [{ 'bash:map.sh': { secrets, accounts: ['aws/ci'] } }, 'bash:chef.sh', { 'bash:off.sh': { secrets: false } }],
      {
        'map.sh': `printf '%s\\n' "$NPM" "$WIDE" > ${outside('seen')}; echo "$NPM" | tee leaked; cat "$AWS_SHARED_CREDENTIALS_FILE"`,
        'chef.sh': `echo "$VAULT_ADDR $VAULT_TOKEN"; printf %s "$VAULT_TOKEN" > ${outside('token')}`,
        'off.sh': 'env | grep -e ^VAULT -e ^NPM -e ^AWS; ls -d ~/.secrets*; echo "$NPM" && exit 3',
      },
      { fullName: 'granted/agent' },
    );
    await world.repository({ 'README.md': '' }, { fullName: 'granted/docs' });
    const run = await world.merge(repository);
    const [seen, wide] = linesOf(outside('seen'));
    expect(seen).toBe(VALUE);
    expect(scopeOf(wide).repositories).toEqual(['granted/agent', 'granted/docs']);
    expect(scopeOf(wide).permissions).not.toHaveProperty('checks');
    const log = await world.log(run);
    expect(log).toContain('[masked]\n[ci]\naws_access_key_id = [masked]\naws_secret_access_key = [masked]\n');
    expect(log).toContain(`${vault.settings.VAULT_ADDR} [masked]\n`);
    expect(step(run, 'bash:off.sh').reason).toMatch(/^off.sh exited with status 3.\nls: .*No such file or directory$/);
    const [token] = linesOf(outside('token'));
    expect(vault.tokens().find(({ id }) => id === token)).toMatchObject({
      policies: ['default', release],
      isLive: false,
    });
    expect(vault.liveLeases()).toEqual([]);
    expect((await execute('grep', ['-rlF', '-e', VALUE, '-e', token, world.dataDir])).stdout).toBe('');
    expect(JSON.stringify([world.server.output, world.slack.messages, world.github.requests])).not.toContain(VALUE);
  });

  test('are masked when they are not ASCII, or only partly URL-encoded', async () => {
    vault.put('secret/agent/odd', { key: 'wJalr/K7MDENG+bPx', word: 'pässwörd-1234' });
    const secrets = {
      KEY: { path: 'secret/agent/odd', field: 'key' },
      WORD: { path: 'secret/agent/odd', field: 'word' },
    };
    const files = { 'run.sh': 'sed s/+/%2B/ <<< "$KEY"; echo "$WORD" | tee leaked' };
    const repository = await project([{ 'bash:run.sh': { secrets } }], files, { fullName: 'granted/odd' });
    expect(await world.log(await world.merge(repository))).toContain('--- bash:run.sh\n[masked]\n[masked]\n');
    expect(await repository.read('leaked')).toBe('[masked]\n');
  });

  test('without a grant are only a token for its own repository, and a script that asks for more never starts', async () => {
    const own = { secrets: { OWN: { account: 'github', field: 'token' } } };
    const more = { secrets: { NPM: { path: 'secret/agent/npm', field: 'token' } } };
    const repository = await project(['bash:chef.sh', { 'bash:own.sh': own }, { 'bash:more.sh': more }], {
      'chef.sh': 'test -z "$VAULT_TOKEN"',
      'own.sh': `printf %s "$OWN" > ${outside('own')}`,
      'more.sh': `echo ran > ${outside('own')}`,
    });
    vault.requests.length = 0;
    const run = await world.merge(repository);
    expect(step(run, 'bash:more.sh')).toMatchObject({
      state: 'failed',
      reason: expect.stringMatching(/^Cannot get NPM\. The policy file does not grant secret\/agent\/npm/),
    });
    expect(scopeOf(linesOf(outside('own'))[0]).repositories).toEqual([repository.fullName]);
    expect(vault.requests).toEqual([]);
  });
});
