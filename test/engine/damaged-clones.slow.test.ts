import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { afterCommit, BUMP, config, tags } from '../support/repositories.ts';
import { execute } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('a damaged clone', {}, (world) => {
  const cloneOf = ({ id }) => join(world.dataDir, 'clones', `${id}.git`);
  const lose = (repository, id) => rmSync(join(cloneOf(repository), 'objects', id.slice(0, 2), id.slice(2)));

  test.each([
    ['has lost the directory of the config', '.expeditor', () => undefined],
    ['has lost a file that only a script needs', 'run.sh', () => undefined],
    ['has half of such a file', 'run.sh', (bytes) => bytes.subarray(0, bytes.length / 2)],
  ])('a clone that %s is made again', async (_, path, damage) => {
    const repository = await world.project({ ...config({ merge: [BUMP, 'bash:run.sh'] }), 'run.sh': 'echo It runs.' });
    await world.merge(repository);
    const id = await repository.git('rev-parse', `main:${path}`);
    const file = join(cloneOf(repository), 'objects', id.slice(0, 2), id.slice(2));
    const rest = damage(readFileSync(file));
    rmSync(file);
    if (rest) writeFileSync(file, rest);
    expect(await world.merge(repository)).toMatchObject({ state: 'succeeded', tag: 'v1.0.2' });
  });

  test('a clone that has lost a file with a marked version is made again, and the file is not left behind', async () => {
    const marked = (name, version) => `${name} ${version} <!-- x-expeditor-version -->\n`;
    const repository = await world.project({
      ...config({ merge: [BUMP, 'built_in:update_version_files'] }),
      'a.md': marked('a', '1.0.0'),
      'b.md': marked('b', '1.0.0'),
    });
    await world.merge(repository);
    lose(repository, await repository.git('rev-parse', 'main:b.md'));
    expect(await world.merge(repository)).toMatchObject({ state: 'succeeded', tag: 'v1.0.2' });
    expect(await repository.read('b.md')).toBe(marked('b', '1.0.2'));
  });

  test("a clone that has lost a run's commit is made again, and no force-push is blamed", async () => {
    const fixed = join(world.directory, 'found-again');
    const repository = await world.project({
      ...config({ merge: [BUMP, afterCommit('run.sh')] }),
      'run.sh': `[ -e ${fixed} ]`,
    });
    const failed = await world.merge(repository);
    writeFileSync(fixed, '');
    await world.merge(repository);
    lose(repository, failed.commit);
    expect(await world.retry(failed)).toMatchObject({ state: 'succeeded' });
  });

  test('a clone that has lost a merge commit is made again, and no force-push is blamed', async () => {
    const repository = await world.project();
    await repository.merge({ title: 'First', deliver: false });
    const second = await repository.merge({ title: 'Second', deliver: false });
    await repository.commit({ files: { a: '' }, deliver: false });
    await execute('git', ['init', '--bare', cloneOf(repository)]);
    await execute('git', ['-C', cloneOf(repository), 'fetch', repository.gitDir, 'main:main']);
    lose(repository, second.mergeCommit);
    await second.deliver();
    await world.handled(repository, second);
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2']);
  });
});
