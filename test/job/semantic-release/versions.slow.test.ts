// Our versions beside those of the real semantic-release. HISTORIES sets how many are generated, and SEED which.
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { history, Player } from './histories.ts';
import { Twins } from './twins.ts';

const sampling = { numRuns: Number(process.env.HISTORIES ?? 2), seed: Number(process.env.SEED ?? 1), unbiased: true };

async function startTwins(): Promise<Twins> {
  const twins = new Twins();
  onTestFinished(() => twins.remove());
  await twins.start();
  return twins;
}

test.for(fc.sample(history, sampling))('generated history %$ gets the same versions from both', async (episodes) => {
  const twins = await startTwins();
  const versions: string[] = [];
  const player = new Player(twins, async ({ ours, theirs }) => {
    expect(ours, ours === theirs ? '' : await twins.graph('theirs')).toBe(theirs);
    versions.push(ours);
  });
  for (const episode of episodes) await player.play(episode);
  expect(versions).toContain('refused');
  expect(versions.filter((version) => /^\d/.test(version)).length).toBeGreaterThanOrEqual(3);
  if (process.env.HISTORIES) console.log(`Both gave: ${versions.join(' ')}`);
});

// Each is a row in docs/how-to/move-from-semantic-release.md.
describe('after 1.0.0, the two differ on purpose in', () => {
  async function released(): Promise<Twins> {
    const twins = await startTwins();
    await twins.commit('feat: begin');
    await twins.tag('v1.0.0');
    return twins;
  }

  test.for([
    ['a type in another letter case', 'Feat: add a flag', '1.1.0', 'none'],
    ['a subject with no space after its colon', 'fix:check the length', '1.0.1', 'none'],
    ['a revert that names no commit', 'revert: the new cache', '1.0.1', 'none'],
    ['a sentence that only starts like a footer', 'fix: check it\n\nBreaking change is avoided.', '1.0.1', '2.0.0'],
    ['a named version', 'chore: move on\n\nRelease-As: 3.0.0', '3.0.0', 'none'],
    ['a commit that asks to be skipped', 'feat: add a flag [skip release]', '1.1.0', 'none'],
  ])('%s', async ([, message = '', ours, theirs]) => {
    const twins = await released();
    await twins.commit(message);
    expect(await twins.release()).toEqual({ ours, theirs });
  });

  test('the revert of a merge that is not released', async () => {
    const twins = await released();
    await twins.git('switch', '--quiet', '--create', 'topic');
    await twins.commit('feat: add a flag');
    await twins.git('switch', '--quiet', 'main');
    await twins.merge('topic');
    await twins.git('revert', '--no-edit', '--mainline=1', 'HEAD');
    expect(await twins.release()).toEqual({ ours: 'none', theirs: '1.1.0' });
  });

  test('a feature that is reverted and reapplied', async () => {
    const twins = await released();
    await twins.commit('feat: add a flag');
    await twins.git('revert', '--no-edit', 'HEAD');
    await twins.commit(`Reapply "feat: add a flag"\n\nThis reverts commit ${await twins.git('rev-parse', 'HEAD')}.`);
    expect(await twins.release()).toEqual({ ours: '1.1.0', theirs: 'none' });
  });

  test('a prerelease whose feature is reverted before it is merged', async () => {
    const twins = await released();
    await twins.git('switch', '--quiet', '--create', 'next');
    await twins.commit('feat: add a flag');
    expect(await twins.release()).toEqual({ ours: '1.1.0-rc.1', theirs: '1.1.0-rc.1' });
    await twins.git('revert', '--no-edit', 'HEAD');
    await twins.commit('fix: check the length');
    await twins.git('switch', '--quiet', 'main');
    await twins.merge('next');
    expect(await twins.release()).toEqual({ ours: '1.1.0', theirs: '1.0.1' });
  });
});
