// The example, built from real zlib, bzip2, xz and SQLite, and installed by the system's own tools.
import { appendFileSync, cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { serveExampleSources } from '../support/example-sources.js';
import { execute, findProgram, loopbackOnly, temporaryDirectory } from '../support/system.ts';

const BUILD_MS = 900_000;
const LIBRARIES = ['libbz2', 'liblzma', 'libsqlite3', 'libz'];
const hasTools = ['cc', 'make', 'cmake', 'pkg-config', 'bzip2', 'dpkg', 'rpmbuild', 'bwrap'].every(findProgram);

describe.skipIf(!hasTools)('the example', () => {
  const home = temporaryDirectory();
  let sources: Awaited<ReturnType<typeof serveExampleSources>>;
  let first: Awaited<ReturnType<typeof build>>;
  let elsewhere: typeof first;
  let upgrade: typeof first;

  async function run(program, ...args) {
    const { status, stdout, stderr } = await execute(program, args, { cwd: home });
    expect(status, stdout + stderr).toBe(0);
    return stdout;
  }

  async function build(name, ...options) {
    cpSync('examples/squeeze', join(home, name), { recursive: true });
    const args = ['package', 'build', name, '--cache', `${name}-cache`, '--json', ...sources.overrides, ...options];
    const report = JSON.parse(await run(process.execPath, loopbackOnly, resolve('dist/main.js'), ...args));
    return { ...report, file: (wanted) => report.packages.find(({ format }) => format === wanted).file };
  }

  /** Runs a command where the scratch root's /opt and /etc stand for the real ones. */
  const inside = (root, command) =>
    run(
      'bwrap',
      ...['--unshare-user', '--dev-bind', '/', '/', '--bind', `${root}/opt`, '/opt', '--bind', `${root}/etc`, '/etc'],
      ...['/bin/sh', '-c', command],
    );

  beforeAll(async () => {
    sources = await serveExampleSources();
    // Side by side, since much of each build is a configure script that uses one core.
    [first, elsewhere] = await Promise.all([build('one'), build('another', '--jobs', '3')]);
    upgrade = await build('one', '--version', '1.3.0');
  }, BUILD_MS);

  afterAll(() => {
    sources?.close();
    rmSync(home, { recursive: true });
  });

  test('is rebuilt only at the top for a new version', () => {
    expect(upgrade.components.filter(({ state }) => state === 'built').map(({ name }) => name)).toEqual(['squeeze']);
  });

  test('installs with dpkg, runs on its own libraries, and keeps an edited config', async () => {
    const root = join(home, 'deb');
    for (const each of ['info', 'updates']) mkdirSync(join(root, 'var/lib/dpkg', each), { recursive: true });
    writeFileSync(join(root, 'var/lib/dpkg/status'), '');
    const install = (file) =>
      run('dpkg', `--root=${root}`, `--log=${home}/dpkg.log`, '--force-not-root', '--force-bad-path', '-i', file);
    await install(first.file('deb'));
    const said = await inside(root, 'echo hello | /opt/squeeze/bin/squeeze');
    for (const part of ['squeeze 1.2.0 with SQLite 3.44.2', 'zlib 1.3.1', 'bzip2 1.1.0', 'xz 5.2.3']) {
      expect(said).toContain(part);
    }
    const loaded = await inside(root, 'ldd /opt/squeeze/bin/squeeze');
    const own = [...loaded.matchAll(/(\w+)\.so\S* => \/opt\/squeeze\/embedded\/lib\//g)].map(([, name]) => name);
    expect(own.sort()).toEqual(LIBRARIES);
    expect(await inside(root, 'ldd /opt/squeeze/embedded/bin/sqlite3')).toContain(
      '/opt/squeeze/embedded/lib/libz.so.1',
    );

    writeFileSync(join(root, 'etc/squeeze.conf'), 'level = 2\n');
    await install(upgrade.file('deb'));
    expect(await inside(root, 'echo hello | /opt/squeeze/bin/squeeze')).toMatch(/^squeeze 1\.3\.0 .* at level 2$/m);
  });

  test('installs and verifies with rpm, and keeps an edited config', async () => {
    const root = join(home, 'rpm');
    const rpm = (...args) =>
      run(
        'bwrap',
        '--unshare-user',
        '--uid',
        '0',
        '--gid',
        '0',
        '--cap-add',
        'ALL',
        '--dev-bind',
        '/',
        '/',
        'rpm',
        '--root',
        root,
        ...args,
      );
    await rpm('--install', first.file('rpm'));
    expect(await rpm('--verify', 'squeeze')).toBe('');
    appendFileSync(join(root, 'etc/squeeze.conf'), '# mine\n');
    await rpm('--upgrade', upgrade.file('rpm'));
    expect(await rpm('--query', 'squeeze')).toContain('squeeze-1.3.0');
    expect(readFileSync(join(root, 'etc/squeeze.conf'), 'utf8')).toContain('# mine');
  });

  test('has the same digests when it is built in another directory', () => {
    const digests = ({ packages }) => packages.map(({ sha256 }) => sha256);
    expect(digests(elsewhere)).toEqual(digests(first));
  });
});
