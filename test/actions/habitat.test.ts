import { afterEach, beforeEach, expect, test } from 'vitest';
import { toArtifact } from '../../src/actions/habitat/packages.ts';
import { plannedPackages } from '../../src/actions/habitat/plans.ts';
import { load, reader } from '../config/support.ts';
import { startBuilder } from '../stand-ins/builder.ts';
import { promotingProject } from '../support/promoting.ts';

const PROMOTE = 'built_in:promote_habitat_packages';
const PIPELINE = 'pipelines: [habitat/build]';
const DEFINITION = { '.expeditor/build.habitat.yml': 'origin: shop' };
const PLANS = { ...DEFINITION, '.bldr.toml': '[api]\nplan_path = "api"\n[web]\nplan_path = "web"\n' };

let builder: Awaited<ReturnType<typeof startBuilder>>;
beforeEach(async () => {
  builder = await startBuilder();
});
afterEach(() => builder.close());

const project = (rest = {}) =>
  promotingProject({
    ...{ config: PIPELINE, files: PLANS, settings: builder.settings, grants: { publishes: ['habitat:shop/*'] } },
    ...rest,
  });
const writes = () => builder.requests.splice(0).flatMap(({ method, path }) => (method === 'PUT' ? [path] : []));

function reported(version, ident, channels = []) {
  const [origin, name, own, release] = builder.upload(ident, 'x86_64-linux', ...channels).split('/');
  const built = { origin, name, version: own, release, target: 'x86_64-linux' };
  return { ...toArtifact(version, built, { build: '1' }), channels };
}

test.each([
  [PIPELINE, PLANS, ['shop/api', 'shop/web']],
  [PIPELINE, { ...DEFINITION, 'habitat/plan.sh': 'pkg_origin=core\npkg_name="till" # new\n' }, ['shop/till']],
  [PIPELINE, { ...DEFINITION, 'plan.ps1': "\uFEFF$pkg_name = 'till'\r\n" }, ['shop/till']],
  [PIPELINE, { ...DEFINITION, 'plan.sh': 'pkg_name=$(cat NAME)\n' }, ['shop/agent']],
  ['habitat_packages: [api, web: {origin: shop}]', {}, ['acme/api', 'shop/web']],
  ['subscriptions: []', { 'plan.sh': 'pkg_name=till\npkg_origin=shop\n' }, ['shop/till']],
  ['subscriptions: []', { 'habitat/x86_64-linux/plan.sh': 'export pkg_name=till;\n' }, ['acme/till']],
  ['subscriptions: []', { 'x86_64-windows/plan.ps1': '$pkg_name   = "till"\n$pkg_origin = "shop"\n' }, ['shop/till']],
  ['subscriptions: []', {}, []],
])('the packages of %s with %j', async (text, files, expected) => {
  const sources = { ...(await load(text)), files: { read: reader(files) }, repository: { fullName: 'acme/agent' } };
  expect((await plannedPackages(sources)).map(({ origin, name }) => `${origin}/${name}`)).toEqual(expected);
});

test('with no report, each target has its newest release moved, and a retry finishes only what is left', async () => {
  builder.upload('shop/api/1.0.0/100');
  const idents = ['x86_64-linux', 'x86_64-windows', 'aarch64-linux'].map((target, index) =>
    builder.upload(`shop/api/1.0.0/20${index}`, target),
  );
  builder.upload('shop/api/1.0.1/300');
  const { run, emitted } = await project();
  const fix = builder.intercept(({ path }, next) =>
    path.endsWith('promote?target=x86_64-windows') ? new Response('', { status: 503 }) : next(),
  );
  await expect(run(PROMOTE, { version: '1.0.0' })).rejects.toThrow('answered 503');
  expect(emitted).toEqual([`stable:${idents[0]}`]);
  fix();
  writes();
  await run('built_in:promote_habitat_package', { version: '1.0.0' });
  expect(writes()).toEqual([
    '/v1/depot/channels/shop/stable/pkgs/api/1.0.0/201/promote?target=x86_64-windows',
    '/v1/depot/channels/shop/stable/pkgs/api/1.0.0/202/promote?target=aarch64-linux',
  ]);
  expect(builder.inChannel('shop', 'stable')).toEqual(idents);
  await expect(run(PROMOTE, { version: '2.0.0' })).rejects.toThrow('Builder has no package of 2.0.0');
});

test('of a version that was built twice, the release that has been in the source channel moves', async () => {
  const records = [reported('1.0.0', 'shop/api/0.1.0/100', ['current']), reported('1.0.0', 'shop/api/0.1.0/200')];
  builder.upload('shop/web/1.0.0/300');
  await (await project({ records })).run(PROMOTE, { version: '1.0.0', source: 'current' });
  expect(builder.inChannel('shop', 'stable')).toEqual(['shop/api/0.1.0/100']);
});

test("a channel's head includes the packages that its version did not build", async () => {
  const carried = builder.upload('shop/web/1.0.0/100', 'x86_64-linux', 'dev');
  builder.upload('shop/web/1.0.3/400');
  const records = [reported('1.0.1', 'shop/api/1.0.1/200', ['dev']), reported('1.0.2', 'shop/api/1.0.2/300', ['dev'])];
  const { run, emitted } = await project({ records });
  const promote = (version) => run(PROMOTE, { promotable: 'dev', version, source: 'dev', target: 'acceptance' });
  await promote('1.0.1');
  expect(builder.inChannel('shop', 'acceptance')).toEqual([carried, 'shop/api/1.0.1/200']);
  emitted.length = 0;
  await promote('1.0.2');
  expect(emitted).toEqual(['acceptance:shop/api/1.0.2/300']);

  await run(PROMOTE, { promotable: 'acceptance', source: 'acceptance' });
  expect(builder.inChannel('shop', 'stable')).toEqual([carried, 'shop/api/1.0.2/300']);
});

test('a Builder that leaves the channels out of a package is asked for them', async () => {
  const records = [reported('1.0.0', 'shop/api/1.0.0/100', ['stable'])];
  builder.intercept(async ({ path }, next) =>
    path.includes('/channels') ? next() : Response.json({ ident: (await (await next()).json()).ident }),
  );
  expect(await (await project({ records })).run(PROMOTE, { version: '1.0.0' })).toContain('already in stable');
});

test('a refusal names what is missing', async () => {
  const version = '1.0.0';
  await expect((await project({ grants: {} })).run(PROMOTE, { version })).rejects.toThrow('grant habitat:shop/api');
  const options = { secrets: { HAB_AUTH_TOKEN: { value: 'wrong' } } };
  await expect((await project()).run(PROMOTE, { version, options })).rejects.toThrow('Check the credentials');
  const records = [reported(version, 'shop/api/1.0.0/100')];
  builder.packages.length = 0;
  await expect((await project({ records })).run(PROMOTE, { version })).rejects.toThrow('has no shop/api/1.0.0/100');
  expect(writes()).toEqual([]);
});
