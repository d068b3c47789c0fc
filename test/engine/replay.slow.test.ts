import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { startServer } from '../../src/app/server.ts';
import { readSettings } from '../../src/config/settings/settings.ts';
import { corpusLines, hasCorpus } from '../support/corpus.ts';
import { CONFIG, tags } from '../support/repositories.ts';
import { World } from '../support/world.ts';

const SAMPLE_SIZE = Number(process.env.REPLAY_CASES ?? 72);
const cases = corpusLines('replay/cases.jsonl.gz');
const defects = corpusLines('replay/defects.jsonl');

/** A case for each trait, and then an even spread of the rest. */
function sample() {
  const traits = new Set(cases.flatMap((real) => real.traits));
  const chosen = new Set([...traits].map((trait) => cases.find((real) => real.traits.includes(trait))));
  for (let index = 0; chosen.size < Math.min(SAMPLE_SIZE, cases.length); index += 151)
    chosen.add(cases[index % cases.length]);
  return [...chosen];
}

describe.skipIf(!hasCorpus)('through the running server', () => {
  const world = new World();
  let today = new Date();
  let count = 0;
  beforeAll(async () => {
    await world.open({ webUrl: 'https://github.com', settings: { EXPEDITOR_COMPAT: 'chef', LOG_LEVEL: 'error' } });
    world.turnTo(await startServer(readSettings(world.settings), { clock: () => today }));
  });
  afterAll(async () => {
    await world.server.stop();
    await world.close();
  });

  /** Many cases come from one repository, so each gets a name of its own, in its files as well. */
  async function replay(original) {
    const fullName = `case${++count}/${original.repo.split('/')[1]}`;
    const real = JSON.parse(
      JSON.stringify(original).replaceAll(`github.com/${original.repo}/`, `github.com/${fullName}/`),
    );
    const { pull_request: merged, before } = real;
    const versionFile = parse(real.config).github?.version_file ?? 'VERSION';
    const earlier = merged?.modified_version ? { [versionFile]: merged.previous_version || null } : {};
    const files = { ...before, ...earlier, [CONFIG]: real.config };
    const repository = await world.repository(files, { fullName, defaultBranch: real.branch });
    await world.found(`${fullName}:${real.branch}`);
    today = new Date(real.date);
    const run = merged
      ? await world.merge(repository, {
          ...merged,
          files: { ...before, changed: 'yes' },
          method: ['squash', 'merge', 'rebase'][count % 3],
        })
      : await world.promote(repository, real.promotable);
    return { real, repository, run };
  }

  test.each(sample().map((real) => [real.id, real]))('%s', async (_id, original) => {
    const { real, repository, run } = await replay(original);
    expect(run.state).toBe('succeeded');
    for (const [path, text] of Object.entries(real.after)) expect(await repository.read(path), path).toBe(text);
    expect(await repository.git('log', '-1', '--format=%s|%an|%cn')).toBe(
      `${real.commit_subject}|Chef Expeditor|Chef Expeditor`,
    );
    expect(await tags(repository)).toEqual(real.tag ? [real.tag] : []);
  });

  const inert = defects.filter((real) => /no commit|unchanged|second time/.test(real.expect));
  test.each(inert.map((real) => [real.id, real]))('the defect %s makes no commit', async (_id, original) => {
    const { repository, run } = await replay(original);
    expect(run).toMatchObject({ state: 'succeeded', commit: null });
    expect(await repository.git('log', '--format=%s', '--author=Expeditor')).toBe('');
  });
});
