import { rmSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { apiRootOf, seemsPublic } from '../../src/app/dashboard/setup/manifests.ts';
import { storeSettings, withStoredSettings } from '../../src/config/settings/stored-settings.ts';
import { temporaryDirectory } from '../support/system.ts';

const EXPEDITOR_DATA_DIR = temporaryDirectory();
afterAll(() => rmSync(EXPEDITOR_DATA_DIR, { recursive: true }));

test("the environment wins over what is stored, and two Apps' settings are never mixed", () => {
  const app = { APP_ID: '7', PRIVATE_KEY: 'a2V5==', WEBHOOK_SECRET: 'a #b "c" \\n $d', GITHUB_URL: 'https://ghe.test' };
  storeSettings(EXPEDITOR_DATA_DIR, app);
  storeSettings(EXPEDITOR_DATA_DIR, { SLACK_BOT_TOKEN: 'xoxb-1' });
  expect(() => storeSettings(EXPEDITOR_DATA_DIR, { SLACK_BOT_TOKEN: 'x\nAPP_ID=8' })).toThrow(/line break/);
  const base = { EXPEDITOR_DATA_DIR, SLACK_BOT_TOKEN: 'xoxb-1' };
  const read = (given) => withStoredSettings({ EXPEDITOR_DATA_DIR, ...given });

  expect(read({ APP_ID: '' })).toEqual({ ...base, ...app });
  expect(read({ APP_ID: '7', WEBHOOK_SECRET: 'new' })).toEqual({ ...base, ...app, WEBHOOK_SECRET: 'new' });
  expect(read({ PRIVATE_KEY_PATH: 'new.pem' })).not.toHaveProperty('PRIVATE_KEY');
  expect(read({ APP_ID: '8' })).toEqual({ ...base, APP_ID: '8' });
});

test("set-up knows where each kind of GitHub has its API, and which addresses are nobody else's", () => {
  expect(['https://github.com', 'https://acme.ghe.com', 'https://git.acme.test:8443'].map(apiRootOf)).toEqual([
    'https://api.github.com',
    'https://api.acme.ghe.com',
    'https://git.acme.test:8443/api/v3',
  ]);
  const hosts = ['expeditor.example.com', 'localhost:3000', '10.0.0.5', '[::1]', 'build-box', 'ci.internal'];
  expect(hosts.filter((host) => seemsPublic({ hasPublicUrl: true, url: `http://${host}` }))).toEqual([hosts[0]]);
});
