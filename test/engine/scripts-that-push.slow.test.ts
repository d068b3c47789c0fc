import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BUMP, CONFIG, config, linesOf, tags, UPDATE } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('a script that pushes', {}, (world) => {
  test.each([
    ['the bot', 'fails', 'exit 1'],
    ['the bot', 'is cut off by a crash', 'sleep 60'],
    ['someone else', 'fails', 'exit 1'],
    ['someone else', 'is cut off by a crash', 'sleep 60'],
  ])('a script that pushes the bump as %s and then %s has that version tagged', async (who, name, ending) => {
    const pushed = join(world.directory, `${who} pushed and ${name}`);
    const git = who === 'the bot' ? 'git' : 'git -c user.email=ci@example.com';
    const repository = await world.project({
      ...config({ merge: [BUMP, UPDATE, 'bash:run.sh'] }),
      'run.sh': `[ -e '${pushed}' ] && exit; ${git} commit -qam Mine; git push -q; echo done > '${pushed}'; ${ending}`,
    });
    await repository.merge({ title: 'Pushed by a script' });
    await eventually(() => expect(linesOf(pushed)).toHaveLength(1));
    if (name === 'fails') {
      const [failed] = await world.runs(repository);
      await eventually(() => expect(repository.comments).toHaveLength(1));
      expect(repository.comments[0].body).not.toContain('tagged');
      await world.retry(failed);
    } else await world.server.stop('SIGKILL').then(() => world.serve());
    expect(await world.runs(repository)).toMatchObject([{ state: 'succeeded', tag: 'v1.0.1' }]);
    expect(await repository.read('VERSION', 'v1.0.1')).toBe('1.0.1\n');
  });

  test('a bump that a script pushed before a crash is tagged, although the config is broken by the next start', async () => {
    const pushed = join(world.directory, 'pushed before the config broke');
    const files = config({ merge: [BUMP, UPDATE, 'bash:run.sh'] });
    const repository = await world.project({
      ...files,
      'run.sh': `[ -e '${pushed}' ] && exit; git commit -qam Mine; git push -q; echo done > '${pushed}'; sleep 60`,
    });
    await repository.merge({ title: 'Pushed by a script' });
    await eventually(() => expect(linesOf(pushed)).toHaveLength(1));
    await world.server.stop('SIGKILL');
    await repository.commit({ files: { [CONFIG]: 'subscriptions: [' }, deliver: false });
    await world.serve();
    expect(await world.runs(repository)).toMatchObject([{ state: 'failed' }]);
    await repository.commit({ files });
    await eventually(async () => expect(await world.runs(repository)).toMatchObject([{ state: 'succeeded' }]));
    expect(await tags(repository)).toEqual(['v1.0.1']);
  });

  test.each([
    ['a later merge has been released', ['v1.0.1', 'v1.0.2'], (repository) => world.merge(repository)],
    ['someone has set another', ['v1.0.1'], (repository) => repository.commit({ files: { VERSION: '1.5.0\n' } })],
    ['the bump has been undone', ['v1.0.1'], (repository) => repository.commit({ files: { VERSION: '1.0.0\n' } })],
  ])('a bump that a script pushed gets its own tag and no other version once %s', async (name, expected, moveOn) => {
    const pushed = join(world.directory, `pushed before ${name}`);
    const repository = await world.project({
      ...config({ merge: [BUMP, UPDATE, 'bash:run.sh'] }),
      'run.sh': `[ -e '${pushed}' ] && exit; git commit -qam Mine; git push -q; touch '${pushed}'; exit 1`,
    });
    const failed = await world.merge(repository);
    await moveOn(repository);
    expect(await world.retry(failed)).toMatchObject({ state: 'succeeded', tag: 'v1.0.1' });
    expect(await tags(repository)).toEqual(expected);
    for (const tag of expected) expect(`v${await repository.read('VERSION', tag)}`).toBe(`${tag}\n`);
  });

  test('a version that a script pushed is tagged by the next release, even if its own run is cancelled', async () => {
    const ran = join(world.directory, 'pushes once');
    const repository = await world.project({
      ...config({ merge: [BUMP, 'bash:run.sh'] }),
      'run.sh': `[ -e '${ran}' ] && exit; touch '${ran}'; git -c user.email=ci@example.com commit -qam Mine; git push -q; exit 1`,
    });
    const failed = await world.merge(repository, { title: 'Pushed' });
    const pushed = await repository.git('rev-parse', 'main');
    await world.api(`/runs/${failed.id}/cancel`, {});
    await world.merge(repository, { title: 'Next' });
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2']);
    expect((await world.api(`/releases?project=${repository.fullName}`)).body.items).toMatchObject([
      { version: '1.0.2', changes: [{ title: 'Next' }] },
      { version: '1.0.1', commit: pushed, changes: [{ title: 'Pushed' }] },
    ]);
  });

  test('a script that fails again after its version was overtaken still gets no second one', async () => {
    const ran = join(world.directory, 'pushes twice');
    const repository = await world.project({
      ...config({ merge: [BUMP, UPDATE, 'bash:run.sh'] }),
      'run.sh': `echo >> '${ran}'; case $(wc -l < '${ran}') in 1|3) git commit -qam Mine; git push -q; exit 1; esac`,
    });
    const failed = await world.merge(repository);
    await world.merge(repository);
    expect((await world.retry(failed)).state).toBe('failed');
    expect(await world.retry(failed)).toMatchObject({ state: 'succeeded', tag: 'v1.0.1' });
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2']);
  });
});
