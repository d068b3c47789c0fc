// `npm run pictures` takes the screenshots in docs/pictures again, from real runs. It needs chromium and pngquant.
import { marked } from 'marked';
import { expect, test } from 'vitest';
import { ApiClient } from '../../src/app/cli/remote/client.ts';
import { makeHistory } from '../../src/demo/history.ts';
import { createSample } from '../../src/demo/subject.ts';
import { signInWithGitHub, useBrowser } from '../support/dashboard/browser.ts';
import { succeed } from '../support/package-managers.ts';
import { byPullRequest, openReleases } from '../support/release-pull-requests.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const FRAME = `
  body { margin: 0; padding: 20px; background: #f4f5f8; color: #1b2030; font: 15px/1.5 system-ui, sans-serif }
  main { background: white; border: 1px solid #d9dce5; border-radius: 8px }
  header, article { padding: 14px 24px }
  header { border-bottom: 1px solid #d9dce5 }
  header p { margin: 4px 0 0; color: #555c70 }
  h1 { margin: 0; font-size: 22px }
  h2, h3 { margin: 14px 0 6px; font-size: 19px }
  h3 { font-size: 16px }
  article p, ul { margin: 6px 0 }
  hr { margin: 14px 0; border: 0; border-top: 1px solid #d9dce5 }
  a { color: #3350d0; text-decoration: none }
  code { padding: 1px 4px; border-radius: 4px; background: #eef0f5; font-size: 13px }`;

/** The whole page, or all that stands above the element `end`. A palette makes the file less than half the size. */
async function save(page, name, end?) {
  const path = `docs/pictures/${name}.png`;
  const clip = end && { x: 0, y: 0, width: page.viewportSize().width, height: (await end.boundingBox()).y - 8 };
  await page.screenshot({ path, fullPage: true, clip });
  await succeed('pngquant', ['--force', '--strip', '--nofs', '--speed=1', `--output=${path}`, '128', path]);
}

describeWorld('the pictures', {}, (world) => {
  const { newPage } = useBrowser();

  test('of a release pull request', async () => {
    const files = { ...byPullRequest(), VERSION: '1.4.2\n', 'CHANGELOG.md': '# Changelog\n' };
    const repository = await world.project(files, { fullName: 'example/basket' });
    await repository.tag('v1.4.2');
    const titles = [
      'fix: Round prices once, at the end',
      'feat: Keep the basket across visits',
      'fix: Accept an empty coupon',
    ];
    for (const title of titles) await repository.merge({ title });
    await eventually(() => expect(openReleases(repository)[0]?.body).toContain('empty coupon'));

    const [{ title, number, head, base, body }] = openReleases(repository);
    const page = await newPage({ viewport: { width: 820, height: 100 } });
    await page.setContent(`<style>${FRAME}</style><main>
      <header>
        <h1>${title}</h1>
        <p>Pull request #${number}, from <code>${head.ref}</code> into <code>${base.ref}</code></p>
      </header>
      <article>${marked(body)}</article>
    </main>`);
    await save(page, 'release-pull-request');
  });

  test("of the demo's dashboard, and of a promotion's preview there", async () => {
    await createSample(world.github);
    await makeHistory(world.github, new ApiClient(world.url, world.settings.EXPEDITOR_TOKEN));
    const page = await newPage({ viewport: { width: 1100, height: 100 } });
    await signInWithGitHub(page, world, 'maintainer', '/projects/acme/shop:main');
    await save(page, 'dashboard', page.getByRole('heading', { name: 'Runs', exact: true }));

    await page.setViewportSize({ width: 768, height: 100 });
    await page.getByRole('link', { name: 'Promote…' }).first().click();
    await page.getByRole('heading', { name: 'What 4.8.2 brings' }).waitFor();
    await save(page, 'promotion-preview');
  });
});
