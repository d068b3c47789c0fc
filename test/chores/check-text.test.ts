import remarkParse from 'remark-parse';
import { unified } from 'unified';
import { expect, test } from 'vitest';
import { redactStep } from '../../src/features/chores/redact.ts';
import { plain } from '../../src/features/notifications/markdown.ts';
import { queuedStep } from '../../src/release/runs/run.ts';

test.each(['<img src=x>', '[a](https://example.com)', '`a` *b* _c_ only_if', 'a\\*b*', '&lt;', 'a\n# b', '@octocat'])(
  '%j stays text',
  (text) => {
    const [{ children }, ...others] = unified()
      .use(remarkParse)
      .parse(`Label ${plain(text)}`).children;
    const value = `Label ${text.replace('\n', ' ').replace('@', '@\u200b')}`;
    expect([...children, ...others]).toMatchObject([{ type: 'text', value }]);
  },
);

test("a check does not name a team's member", () => {
  const entry = { action: 'bash:a.sh', filters: { ignore_team_members: ['acme/core'] }, options: {} };
  const reason = 'The pull request is by octocat, a member of acme/core (ignore_team_members).';
  const step = { ...queuedStep(entry, 'pre-commit'), state: 'skipped', reason };
  expect(redactStep(step, undefined).reason).toBe('Its ignore_team_members filter does not allow it.');
});
