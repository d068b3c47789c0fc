import { expect, test } from 'vitest';
import { releaseFiles, states, tags } from '../support/repositories.ts';
import { describeWorld } from '../support/world.ts';

describeWorld('a config in older forms', {}, (world) => {
  test('releases from a UTF-16 config.yaml, whatever is wrong with the rest', async () => {
    const config = `project:
  alias: 1.10
  base_config: {file: base.yml}
schedules: [{name: nightly, cronline: at night}]
merge_actions:
  - built_in:bump_version:
    ignore_lables: [skip]
  - built_in:update_changelog:
      - ignore_labels: [Bot: Skip]
promote:
  action: [built_in:rolover_changelog]
`;
    const { '.expeditor/config.yml': _usual, ...files } = releaseFiles;
    const repository = await world.repository({
      ...files,
      '.expeditor/config.yaml': Buffer.from(`\ufeff${config.replaceAll('\n', '\r\n')}`, 'utf16le'),
      'base.yml': 'github:\n  version_tag_format: r{{version}}\n',
    });
    await world.found(`${repository.fullName}:main`, { alias: '1.10' });

    expect(states(await world.merge(repository, { labels: ['BOT: SKIP'] }))).toEqual([
      'built_in:bump_version succeeded',
      'built_in:update_changelog skipped',
      'commit succeeded',
    ]);
    expect(await tags(repository)).toEqual(['r1.0.1']);

    const { steps } = await world.promote(repository, '1.0.1');
    expect(steps[0]).toMatchObject({
      state: 'failed',
      reason: expect.stringMatching(/config.yaml:11: .*Did you mean/),
    });
  });
});
