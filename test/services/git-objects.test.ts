// What we read and write of git's objects ourselves, held against git.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { Clone, CloneDiscarded } from '../../src/services/git/clone.ts';
import { pathsOf } from '../../src/services/git/history.ts';
import { updateRefsAfter } from '../../src/services/git/refs.ts';
import { requireTagName, writeCommit, writeTags, writeTree } from '../../src/services/git/writing.ts';
import { temporaryDirectory } from '../support/system.ts';

const directory = temporaryDirectory();
afterAll(() => rmSync(directory, { recursive: true }));

const signature = { name: 'Expeditor', email: 'bot@example.com', date: new Date(1_700_000_000_000) };
const env = Object.fromEntries(
  ['AUTHOR', 'COMMITTER'].flatMap((role) => [
    [`GIT_${role}_NAME`, signature.name],
    [`GIT_${role}_EMAIL`, signature.email],
    [`GIT_${role}_DATE`, '@1700000000 +0000'],
  ]),
);

function newClone(name, ...origin) {
  const path = join(directory, name);
  execFileSync('git', origin.length ? ['clone', '-q', '--bare', ...origin, path] : ['init', '-q', '--bare', path]);
  return new Clone(path, undefined);
}

const emptyTree = (clone) => clone.git(['mktree'], { input: '' });

async function treeByGit(clone, tree, files) {
  const changes = files.map(({ path, mode, bytes }) => `M ${mode} inline ${path}\ndata ${bytes.length}\n${bytes}\n`);
  const input = `commit refs/x\ncommitter <> 0 +0000\ndata 0\nM 040000 ${tree} ""\n${changes.join('')}\n`;
  await clone.git(['fast-import', '--quiet', '--force'], { input });
  return clone.git(['rev-parse', 'refs/x^{tree}']);
}

test('a tree has the id that git gives it, however its names sort and whatever its files replace', async () => {
  const clone = newClone('trees');
  const name = fc.constantFrom('a', 'a.b', 'a-b', 'a0', 'é', '\u{1F600}', '\uFF21', 'B');
  const file = fc.record({
    path: fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => names.join('/')),
    mode: fc.constantFrom('100644', '100755'),
    bytes: fc.string().map((text) => Buffer.from(text)),
  });
  const clash = (a, b) => `${a.path}/`.startsWith(`${b.path}/`) || `${b.path}/`.startsWith(`${a.path}/`);
  let tree = await emptyTree(clone);
  for (const files of fc.sample(fc.uniqueArray(file, { comparator: clash, minLength: 1 }), { seed: 9, numRuns: 25 })) {
    const ours = await writeTree(clone, tree, files);
    expect(await clone.git(['ls-tree', '-r', ours])).not.toBe('');
    expect(ours).toBe(await treeByGit(clone, tree, files));
    tree = ours;
  }
});

test('many objects go into one pack, which a reader that is already running finds', async () => {
  const clone = newClone('packed');
  const empty = await emptyTree(clone);
  await clone.require(empty);
  const sizes = [0, 15, 16, 2047, 2048, 65_535, 65_536, 300_000, ...Array.from({ length: 30 }, () => 1)];
  const files = sizes.map((size, index) => ({
    path: `${index}/${index}`,
    mode: '100644',
    bytes: Buffer.alloc(size, 'z'),
  }));
  const tree = await writeTree(clone, empty, files);
  expect((await clone.require(`${tree}:7/7`)).bytes).toHaveLength(300_000);
  expect(await clone.git(['count-objects', '-v'])).toMatch(/^count: 1$.*^packs: 1$/ms);
  await clone.git(['fsck', '--strict', tree]);
  const [index] = readdirSync(join(clone.directory, 'objects/pack')).filter((name) => name.endsWith('.idx'));
  const [ours, gits] = [join(clone.directory, 'objects/pack', index), join(clone.directory, 'by-git.idx')];
  await clone.git(['index-pack', '-o', gits, ours.replace(/idx$/, 'pack')]);
  expect(readFileSync(ours)).toEqual(readFileSync(gits));
  expect(tree).toBe(await treeByGit(clone, empty, files));
});

test('a submodule and a name that is not UTF-8 survive beside a changed file', async () => {
  const clone = newClone('odd');
  const blob = await clone.git(['hash-object', '-w', '--stdin'], { input: 'x' });
  const input = Buffer.from(`160000 commit ${'1'.repeat(40)}\tlib\n100644 blob ${blob}\tcaf\xe9\n`, 'latin1');
  const tree = await clone.git(['mktree'], { input });
  const files = [{ path: 'lib.txt', mode: '100644', bytes: Buffer.from('1') }];
  expect(await writeTree(clone, tree, files)).toBe(await treeByGit(clone, tree, files));
  for (const path of ['.git/config', '../x', '/x', 'a/.GIT/x', 'a/', 'a\0b'])
    await expect(writeTree(clone, tree, [{ ...files[0], path }]), path).rejects.toThrow('cannot be a file');
});

test('a commit and a tag are the ones that git would write, and a clone that is gone is a passing fault', async () => {
  const clone = newClone('commits');
  const [tree, message] = [await emptyTree(clone), 'Bump é\n\nWorkload: x\n'];
  const root = await writeCommit(clone, { tree, parents: [], message }, signature);
  const commit = await writeCommit(clone, { tree, parents: [root], message }, signature);
  const [tag] = (await writeTags(clone, [{ name: 'v1.0.0', commit, message: 'Version 1.0.0' }], signature)).values();
  await clone.git(['fsck', '--strict', tag]);
  expect(commit).toBe(await clone.git(['commit-tree', tree, '-p', root], { env, input: message }));
  await clone.git(['tag', '--message', 'Version 1.0.0', 'v1.0.0', commit], { env });
  expect(tag).toBe(await clone.git(['rev-parse', 'v1.0.0']));

  rmSync(clone.directory, { recursive: true });
  await expect(writeCommit(clone, { tree, parents: [], message }, signature)).rejects.toThrow(CloneDiscarded);
});

test('a tag name is taken exactly if git takes it', async () => {
  const clone = newClone('names');
  const names = [
    'v1.2.3',
    'a/1.0+b',
    'a.lock',
    'a.lock/b',
    'a.lock-1',
    'a..b',
    'a.',
    'a//b',
    'a/.b',
    'a b',
    'a\n',
    'é',
  ];
  const passes = (work) =>
    work.then(
      () => true,
      () => false,
    );
  for (const name of names) {
    const byGit = await passes(clone.git(['check-ref-format', `refs/tags/${name}`]));
    expect(await passes(requireTagName(clone, name)), name).toBe(byGit);
  }
});

test('a line of history is what git log gives: through merges, other encodings and a shallow edge', async () => {
  const clone = newClone('lines');
  const tree = await emptyTree(clone);
  const commit = (message, parents, ...config) =>
    clone.git([...config, 'commit-tree', tree, ...parents.flatMap((id) => ['-p', id])], { env, input: message });
  const root = await commit('root\n', []);
  const latin = await commit(Buffer.from('caf\xe9\n', 'latin1'), [root], '-c', 'i18n.commitEncoding=ISO-8859-1');
  const [side, main] = [await commit('side\n', [latin]), await commit(`main\n\nparent ${root}\n`, [latin])];
  const tip = await commit('no line end', [await commit('merge\n', [main, side])]);
  await clone.git(['update-ref', 'refs/heads/main', tip]);
  const shallow = newClone('shallow', '--depth=2', '--branch=main', `file://${clone.directory}`);

  expect(await clone.walker.walk({ tip, base: main })).toHaveLength(2);
  for (const each of [clone, shallow]) {
    for (const base of [tip, main, side, root, '1'.repeat(40)])
      expect(await each.line({ tip, base })).toEqual(
        await each.log(['--first-parent', '--ignore-missing', tip, `^${base}`]),
      );
    for (const most of [1, 2, 3, 4, 9])
      expect(await each.line({ tip, most })).toEqual(await each.log(['--first-parent', `--max-count=${most}`, tip]));
  }
});

test('each of more commits than one process is given has its own paths, and its message whole', async () => {
  const clone = newClone('paths');
  const numbers = Array.from({ length: 1001 }, (_, number) => number);
  const messageOf = (number) => (number % 2 ? '' : `${number}\n\nA body\n`);
  const commitOf = (number) =>
    `commit refs/x\ncommitter <> 0 +0000\ndata ${messageOf(number).length}\n${messageOf(number)}\n` +
    `M 100644 inline ${number % 30}/${number}\ndata 0\n`;
  await clone.git(['fast-import', '--quiet'], { input: numbers.map(commitOf).join('') });
  const commits = await clone.log(['--reverse', 'refs/x']);
  expect(commits.map(({ message }) => message)).toEqual(numbers.map(messageOf));
  const ids = commits.map(({ id }) => id);
  const paths = await pathsOf(clone, ids);
  expect(ids.map((id) => paths.get(id))).toEqual(numbers.map((number) => [`${number % 30}/${number}`]));
});

test('refs that wait for other work move after it, and neither move nor stay locked if it fails', async () => {
  const clone = newClone('waiting-refs');
  const commit = await writeCommit(clone, { tree: await emptyTree(clone), parents: [], message: 'x' }, signature);
  const refs = { 'refs/tags/a': commit, 'refs/tags/b': commit };
  const updateRef = (input) => clone.git(['update-ref', '--stdin'], { input });
  const tags = () => clone.git(['tag']);
  const isLocked = () => existsSync(join(clone.directory, 'refs/tags/b.lock'));
  const work = async () => {
    await expect.poll(isLocked, { timeout: 20_000 }).toBe(true);
    expect(await tags()).toBe('');
  };

  const failing = work().then(() => Promise.reject(new Error('The files cannot be moved.')));
  await expect(updateRefsAfter(failing, refs, updateRef)).rejects.toThrow('The files cannot be moved.');
  expect([await tags(), isLocked()]).toEqual(['', false]);

  await updateRefsAfter(work(), refs, updateRef);
  expect(await tags()).toBe('a\nb');
});
