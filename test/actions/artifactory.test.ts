import { expect, onTestFinished, test } from 'vitest';
import { copyVersion } from '../../src/actions/publishing/artifactory.ts';
import { Artifactory } from '../../src/services/registries/artifactory.ts';
import { RegistryHttp } from '../../src/services/registries/http.ts';
import { startArtifactory } from '../stand-ins/artifactory.ts';

const path = (channel, name) => `omnibus-${channel}-local/agent/1.0.0/${name}`;

test.each([
  ['the move to current broke off', ['unstable'], ['a.rpm', 'b.rpm']],
  ['somebody has removed it from current', ['unstable', 'current'], ['a.rpm']],
])('a file is missing from current because %s', async (_why, channels, expected) => {
  const { settings, files, copies, close } = await startArtifactory();
  onTestFinished(close);
  for (const name of ['a.rpm', 'b.rpm', 'untested.rpm']) files.set(path('unstable', name), name);
  files.set(path('current', 'a.rpm'), 'a.rpm');
  const http = new RegistryHttp({ address: settings.ARTIFACTORY_URL, mayBePrivate: () => true });
  const layout = { repository: 'omnibus-{channel}-local', basePath: [] };
  const artifactory = new Artifactory({ http, credentials: { secret: settings.ARTIFACTORY_TOKEN } }, layout);
  const known = ['a.rpm', 'b.rpm'].map((variant) => ({ name: 'agent', variant, channels }));
  const route = { channels: ['unstable', 'current', 'stable'], target: 'stable', known };
  await copyVersion(artifactory, { product: 'agent', version: '1.0.0' }, route, async (artifact) => artifact);
  expect(copies).toEqual(expected.map((name) => path('stable', name)));
});
