import { generateKeyPairSync } from 'node:crypto';
import { expect, test } from 'vitest';
import { readSettings } from '../../src/config/settings/settings.ts';

const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const pem = privateKey.export({ type: 'pkcs1', format: 'pem' });

test('with nothing set, or only empty values, every service is off and the warnings say what is missing', () => {
  const settings = readSettings({ PORT: '', REDIS_URL: '' });
  expect(settings).toMatchObject({
    url: 'http://127.0.0.1:3000',
    github: undefined,
    slack: undefined,
    redisUrl: undefined,
  });
  expect(settings.warnings.join()).toMatch(
    /APP_ID.*PRIVATE_KEY.*WEBHOOK_SECRET.*SLACK_SIGNING_SECRET.*SLACK_BOT_TOKEN/,
  );
});

test.each([pem, pem.replaceAll('\n', '\\n'), btoa(pem)])(
  'a private key is read however it is written (%#)',
  (PRIVATE_KEY) => {
    expect(readSettings({ APP_ID: '1', PRIVATE_KEY }).github.privateKey).toBe(
      privateKey.export({ type: 'pkcs8', format: 'pem' }),
    );
  },
);

test.each([
  ['PORT', 'http'],
  ['APP_ID', 'Iv1.abc'],
  ['PRIVATE_KEY', 'not a key'],
  ['PRIVATE_KEY_PATH', '/no/such/file.pem'],
  ['REDIS_URL', 'localhost:6379'],
  ['DATABASE_URL', 'mysql://user:password@localhost/db'],
  ['EXPEDITOR_COMPAT', 'yes'],
  ['EXPEDITOR_SANDBOX', 'on'],
])('a wrong %s is refused by name', (name, value) => {
  expect(() => readSettings({ [name]: value })).toThrow(
    expect.objectContaining({ name: 'SettingsError', message: expect.stringContaining(name) }),
  );
});

test.each([
  [{}, 'https://github.com'],
  [{ GITHUB_API_URL: 'https://api.corp.test/api/v3/' }, 'https://api.corp.test'],
  [{ GITHUB_API_URL: 'https://api.acme.ghe.com' }, 'https://acme.ghe.com'],
  [{ GITHUB_API_URL: 'https://proxy.test', GITHUB_URL: 'https://github.test/' }, 'https://github.test'],
])("with %j, GitHub's pages are at %s", (environment, expected) => {
  expect(readSettings(environment).githubUrl).toBe(expected);
});
