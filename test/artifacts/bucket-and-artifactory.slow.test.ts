import { existsSync, mkdirSync, readFileSync, renameSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startArtifactory } from '../stand-ins/artifactory.ts';
import { ended, release } from '../support/building/local-builds.ts';
import { omnibusProject } from '../support/building/omnibus.ts';
import { startBucket } from '../support/services/bucket.ts';
import { eventually, execute, findProgram } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const MB = 1024 * 1024;
const LARGE = 600 * MB;

describeWorld('with a bucket and Artifactory', { serve: false }, (world) => {
  let bucket: Awaited<ReturnType<typeof startBucket>>;
  let artifactory: Awaited<ReturnType<typeof startArtifactory>>;
  const here = (...parts) => join(world.directory, ...parts);
  beforeAll(async () => {
    [bucket, artifactory] = await Promise.all([startBucket(here('s3')), startArtifactory()]);
    writeFileSync(here('policy.yml'), 'projects:\n  "*":\n    publishes: ["artifactory:agent"]\n');
    await world.serve({
      settings: { ...bucket.settings, ...artifactory.settings, EXPEDITOR_POLICY: here('policy.yml') },
    });
  });
  afterAll(() => Promise.all([bucket.close(), artifactory.close()]));

  const sh = (script, env = {}) =>
    execute('sh', ['-ec', script], {
      cwd: world.directory,
      env: {
        PATH: process.env.PATH,
        SERVER: world.url,
        EXPEDITOR_ARTIFACT_TOKEN: world.settings.EXPEDITOR_TOKEN,
        ...env,
      },
    });
  const publish = async ({ fullName }, product, ...files) => {
    const args = ['artifact', 'publish', '--project', fullName, '--product', product, '--release', '1.0.0', ...files];
    expect(await world.cli(args)).toMatchObject({ status: 0, stderr: '' });
  };
  const project = (product) =>
    world.project(
      omnibusProject(
        product,
        { 'steps.yml': 'steps:\n  - command: "true"\n' },
        {
          pipelines: [{ 'omnibus/release': { definition: 'steps.yml' } }],
          slack: { notify_channel: 'releases' },
        },
      ),
    );

  test('packages are copied to current and stable once each, and never over other bytes', async () => {
    const path = (channel, name) => `omnibus-${channel}-local/com/getchef/agent/1.0.1/el/9/${name}`;
    for (const name of ['a+1.rpm', 'b.rpm']) artifactory.files.set(path('unstable', name), name);
    const repository = await project('agent');
    await ended(world, await release(world, repository), 'passed');
    expect((await world.runs(repository, 2))[1].workload).toBe('artifact_published:current:agent:1.0.1');

    artifactory.files.set(path('stable', 'b.rpm'), 'other');
    const run = await world.promote(repository, '1.0.1', true);
    expect(JSON.stringify(run.steps)).toContain('other bytes');
    artifactory.files.delete(path('stable', 'b.rpm'));
    const recover = world.intercept(artifactory, async ({ method, url }, next) =>
      method === 'POST' && url.includes('b.rpm') ? new Response(null, { status: 503 }) : next(),
    );
    expect(await world.retry(run)).toMatchObject({ state: 'failed' });
    recover();
    expect(await world.retry(run)).toMatchObject({ state: 'succeeded' });
    expect((await world.runs(repository, 4))[3].workload).toBe('artifact_published:stable:agent:1.0.1');
    expect(artifactory.copies).toEqual(['current', 'stable'].flatMap((to) => [path(to, 'a+1.rpm'), path(to, 'b.rpm')]));
  });

  test('a product that the policy does not grant stays where it is, and Slack is told', async () => {
    const repository = await project('foreign');
    await ended(world, await release(world, repository), 'passed');
    await eventually(() =>
      expect(JSON.stringify(world.slack.messages)).toContain('does not grant artifactory:foreign'),
    );
    expect((await world.api(`/projects/${repository.fullName}`)).body.channels[1]).toMatchObject({ version: null });
  });

  test("the bucket's refusal reaches whoever publishes", async () => {
    const { fullName } = await world.project();
    renameSync(here('s3/releases'), here('away'));
    const args = [
      'artifact',
      'publish',
      '--project',
      fullName,
      '--product',
      'lost',
      '--release',
      '1.0.0',
      'policy.yml',
    ];
    const { stderr } = await world.cli(args).finally(() => renameSync(here('away'), here('s3/releases')));
    expect(stderr).toMatch(/policy\.yml: The bucket .*NoSuchBucket.* Check the S3_ settings/);
  });

  test.skipIf(!existsSync('/proc/self/clear_refs'))(
    'a large file passes through the server without filling it',
    async () => {
      const peak = () =>
        Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${world.server.pid}/status`, 'utf8'))[1]) * 1024;
      const repository = await world.project();
      writeFileSync(here('large.bin'), 'begins');
      truncateSync(here('large.bin'), LARGE);
      writeFileSync(`/proc/${world.server.pid}/clear_refs`, '5');
      const before = peak();
      await publish(repository, 'large', 'large.bin');
      const download = `curl -fsSL -H "Authorization: Bearer $EXPEDITOR_ARTIFACT_TOKEN" "$SERVER/unstable/large/download?p=el&pv=9&m=x64"`;
      // A client that does not read must hold the server back.
      expect(await sh(`${download} | { sleep 5; cmp - large.bin; }`)).toMatchObject({ status: 0, stderr: '' });
      expect(peak() - before).toBeLessThan(200 * MB);
      expect(existsSync(join(world.dataDir, 'store', 'sha256'))).toBe(false);
    },
  );

  test.skipIf(!['dpkg', 'rpm', 'rpmbuild'].every(findProgram))('install.sh installs a deb and an rpm', async () => {
    mkdirSync(here('deb/DEBIAN'), { recursive: true });
    const control =
      'Package: tool\nVersion: 1.0.0\nArchitecture: all\nMaintainer: A <a@example.com>\nDescription: A tool\n';
    writeFileSync(here('deb/DEBIAN/control'), control);
    const spec =
      'Name: tool\nVersion: 1.0.0\nRelease: 1\nSummary: A tool\nLicense: MIT\nBuildArch: noarch\n%description\n%files\n';
    writeFileSync(here('tool.spec'), spec);
    // The real installers, each with a database of its own.
    const dpkg = `${findProgram('dpkg')} --root="$PWD/root" --log="$PWD/dpkg.log" --force-not-root,bad-path`;
    const rpm = `${findProgram('rpm')} --dbpath "$PWD/rpmdb"`;
    mkdirSync(here('bin'));
    for (const [name, command] of Object.entries({ dpkg, rpm }))
      writeFileSync(here('bin', name), `#!/bin/sh\nexec ${command} "$@"\n`, { mode: 0o755 });
    const made = await sh(`dpkg-deb -b deb tool.deb; mkdir -p root/var/lib/dpkg/updates; : > root/var/lib/dpkg/status
      rpmbuild -bb --define "_topdir $PWD/top" tool.spec; cp top/RPMS/noarch/*.rpm tool.rpm`);
    expect(made.status, made.stderr).toBe(0);
    await publish(await world.project(), 'tool', 'tool.deb', 'tool.rpm');
    const installed = await sh(
      `for format in deb rpm; do curl -fsS "$SERVER/install.sh" | sh -s -- -P tool -c unstable -t $format; done
       dpkg -s tool; rpm -q tool`,
      { PATH: `${here('bin')}:${process.env.PATH}` },
    );
    expect(installed.stdout, installed.stderr).toMatch(/install ok installed.*tool-1\.0\.0-1\.noarch/s);
  });
});
