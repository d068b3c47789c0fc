import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { BUMP, config, linesOf, step, subjects } from '../support/repositories.ts';
import { eventually, execute, findProgram } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const hasSandbox = Boolean(findProgram('bwrap'));

function put(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode: 0o755 });
}

/** The command lines that hold `text`. A pid from inside a sandbox means nothing out here. */
const commandsWith = (text) =>
  readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => {
      try {
        return readFileSync(`/proc/${pid}/cmdline`, 'utf8');
      } catch {
        return '';
      }
    })
    .filter((command) => command.includes(text));

describe.skipIf(!hasSandbox)('with bubblewrap', () => {
  describeWorld('a script', { serve: false }, (world) => {
    test("sees its checkout and the programs on PATH, and nothing of the server's, even among those", async () => {
      const home = join(world.directory, 'home');
      const lib = join(home, '.tool/lib');
      const [key, policy, data] = ['app.pem', 'policy.yml', 'data'].map((name) => join(lib, name));
      put(join(home, '.tool/bin/tool'), `#!/bin/sh\ncat ${lib}/greeting`);
      put(join(lib, 'greeting'), 'hello\n');
      put(join(home, '.tool/credentials'), 'private');
      put(join(home, '.netrc'), 'private');
      put(join(lib, 'env'), 'EXPEDITOR_COMPAT=default');
      put(key, world.settings.PRIVATE_KEY);
      put(policy, 'projects: {}');
      symlinkSync(join(lib, 'env'), join(world.directory, '.env'));
      await execute('mv', [world.dataDir, data]);
      const PATH = `${home}/.tool/bin:${home}:${process.env.PATH}`;
      const files = { PRIVATE_KEY: '', PRIVATE_KEY_PATH: key, EXPEDITOR_POLICY: policy, EXPEDITOR_DATA_DIR: data };
      await world.serve({ settings: { EXPEDITOR_SANDBOX: 'required', HOME: home, PATH, ...files } });
      expect(await (await fetch(`${world.url}/readyz`)).json()).toEqual({ ready: true, warnings: [] });

      await world.merge(await world.project());
      const [other] = readdirSync(join(data, 'clones'));
      const secrets = [
        ...[key, policy, join(lib, 'env'), join(world.directory, '.env'), resolve('package.json')],
        ...[join(home, '.netrc'), join(home, '.tool/credentials'), `/proc/${world.server.pid}/environ`],
        ...[join(data, 'database/PG_VERSION'), join(data, 'clones', other, 'HEAD')],
      ];
      expect(secrets.filter((path) => !existsSync(path))).toEqual([]);
      const script = `exec > seen 2>/dev/null; tool
        for path in ${secrets.join(' ')}; do [ -z "$(head -c 1 $path)" ] || echo "read $path"; done
        grep -l WEBHOOK_SECRET /proc/[0-9]*/environ
        for place in ${lib} "$(cat .git/objects/info/alternates)"; do touch "$place/new" && echo "wrote $place"; done
        git log -1 --format=%s; git push -q origin HEAD:refs/heads/side && echo pushed`;
      const repository = await world.project({ ...config({ merge: ['bash:run.sh'] }), 'run.sh': script });
      const run = await world.merge(repository);
      expect(await repository.read('seen'), await world.log(run)).toBe('hello\nChange something (#1)\npushed\n');
    });
  });
});

describeWorld('a host where bubblewrap does not work', { serve: false }, (world) => {
  test('is refused or warned of, as the setting says', async () => {
    put(join(world.directory, 'bin/bwrap'), '#!/bin/sh\necho No permissions >&2; exit 1');
    const PATH = `${world.directory}/bin:${process.env.PATH}`;
    expect(await world.cli(['serve'], { ...world.settings, PATH, EXPEDITOR_SANDBOX: 'required' })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/EXPEDITOR_SANDBOX is required.*No permissions.*user namespaces/),
    });
    const server = await world.serve({ settings: { PATH, EXPEDITOR_SANDBOX: '' } });
    const warning = expect.stringContaining('Scripts run without a sandbox');
    expect(server.output).toEqual(warning);
    expect(await (await fetch(`${world.url}/readyz`)).json()).toEqual({ ready: true, warnings: [warning] });
  });
});

describe.skipIf(!existsSync('/proc/self')).each(hasSandbox ? ['required', 'off'] : ['off'])('sandbox %s', (mode) => {
  describeWorld('what a script leaves behind', { settings: { EXPEDITOR_SANDBOX: mode } }, (world) => {
    const withScript = (script, merge = ['bash:run.sh', BUMP]) =>
      world.project({ ...config({ merge }), 'run.sh': script });
    const clones = () => readdirSync(join(world.dataDir, 'clones')).map((name) => join(world.dataDir, 'clones', name));
    let stranger: { clone: string; commit: string };
    beforeAll(async () => {
      const repository = await world.project({ private: 'text' });
      await world.merge(repository);
      stranger = { clone: clones()[0], commit: await repository.git('rev-parse', 'main') };
    });

    test('is not run or waited for, holds no token, and is gone afterwards', async () => {
      const planted = join(world.directory, 'planted');
      const script = `set -e
        if [ "$1" = first ]; then
          [ ! -e ~/kept ]; mkdir -p ~/kept/locked; chmod 0 ~/kept/locked ~/kept
          git commit -q --allow-empty -m Mine; git pack-refs --all
          git init -q nested; git -C nested commit -q --allow-empty -m One
          for place in . nested; do git -C $place config core.fsmonitor "touch ${planted} $PWD/planted; false"; done
          mkdir pipes; mkfifo pipes/.gitignore .gitattributes
          echo "token $GITHUB_TOKEN" > leak
          ln -sf ${planted} ~/.gitconfig
        fi
        [ "$1" != third ] || git -C nested -c core.fsmonitor= -c user.name=a -c user.email=a@b commit --allow-empty -qm Two
        [ "$1" != third ] || git -C nested rev-parse HEAD > head`;
      const repository = await withScript(script, [
        'bash:run.sh first',
        BUMP,
        'bash:run.sh second',
        'bash:run.sh third',
      ]);
      const run = await world.merge(repository);
      expect(run.tag, await world.log(run)).toBe('v1.0.1');
      expect(await subjects(repository)).toContain('Mine');
      expect(await repository.read('head')).toBe(`${await repository.git('rev-parse', 'main:nested')}\n`);
      expect([linesOf(planted), await repository.read('planted')]).toEqual([[], undefined]);
      expect(await repository.read('leak')).toBe('token [masked]\n');
      expect((await execute('find', [join(world.dataDir, 'work'), '-mindepth', '2'])).stdout).toBe('');
    });

    test.each([
      ['a link', (clone) => `rm -rf .git; ln -s ${clone} .git`],
      ['a gitfile', (clone) => `rm -rf .git; echo gitdir: ${clone} > .git`],
      ['alternates', (clone) => `echo ${clone}/objects >> .git/objects/info/alternates`],
    ])("brings in no other repository's commits through %s", async (_, redirect) => {
      const before = clones();
      const script = `echo ${stranger.commit} > .git/refs/heads/main; ${redirect(stranger.clone)}`;
      expect((await world.merge(await withScript(script))).tag).toBe('v1.0.1');
      const own = clones().find((clone) => !before.includes(clone));
      expect((await execute('git', ['--git-dir', own, 'cat-file', '-e', stranger.commit])).status).toBe(1);
    });

    test('cannot put a link in the place of its checkout', async () => {
      const script = `set -e; mv "$PWD" "$PWD.old"; ln -s ${stranger.clone} "$PWD"`;
      expect(step(await world.merge(await withScript(script)), 'bash:run.sh').reason).toMatch(
        mode === 'off' ? /replaced its checkout/ : /busy/,
      );
    });

    test('does not go on running, whether the script ends, runs out of time or loses its server', async () => {
      const name = randomUUID();
      const script = `setsid bash -c 'trap "" TERM; touch ~/begun; exec -a ${name} sleep 600' &
        until [ -e ~/begun ]; do sleep 0.05; done; rm ~/begun
        trap 'sleep 0.2; echo tidied; exit' TERM
        [ "$1" = ends ] || { echo waiting; sleep 600 & wait; }`;
      const run = await world.merge(
        await withScript(script, ['bash:run.sh ends', { 'bash:run.sh': { timeout: '3s' } }]),
      );
      expect(step(run, 'bash:run.sh').reason).toMatch(/time limit.*\ntidied$/s);
      await eventually(() => expect(commandsWith(name)).toEqual([]));

      await (await withScript(script)).merge({ title: 'Interrupted' });
      await eventually(() => expect(commandsWith(`${name}\x00600`)).toHaveLength(1));
      expect(world.github.tokens.flatMap(({ token }) => commandsWith(token))).toEqual([]);
      await world.server.stop('SIGKILL');
      await eventually(() => expect(commandsWith(name)).toEqual([]));
    });
  });
});
