import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { chromium } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { findProgram, onPath } from '../system.ts';

/** The headless shell is the same engine without the browser's own windows, which take longer to draw than our pages. */
const executablePath = process.env.CHROMIUM_PATH ?? onPath('chromium-headless-shell') ?? findProgram('chromium');

/** For `describe.skipIf`. */
export const hasBrowser = Boolean(executablePath);

const FLAGS = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];
const LOOPBACK = ['127.0.0.1', 'localhost', '[::1]'];
const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

/**
 * One Chromium for the suite that this is called in. Pages are closed after each test, which fails if one of them broke
 * the content security policy, threw, opened a dialog or asked for anything beyond loopback.
 */
export function useBrowser() {
  let browser: import('playwright-core').Browser;
  const problems = [];
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath, args: FLAGS });
  });
  afterEach(async () => {
    for (const context of browser.contexts()) await context.close();
    expect(problems.splice(0)).toEqual([]);
  });
  afterAll(() => browser?.close());

  /** A page with cookies of its own. `options` are Playwright's, such as `colorScheme` and `viewport`. */
  async function newPage(options = {}) {
    const context = await browser.newContext(options);
    context.setDefaultTimeout(60_000);
    await context.route(
      ({ hostname }) => !LOOPBACK.includes(hostname),
      (route) => {
        problems.push(`A request to ${route.request().url()}`);
        return route.abort();
      },
    );
    context.on('weberror', (error) => problems.push(`An error: ${error.error().message}`));
    context.on(
      'console',
      (message) => /Content.Security.Policy/i.test(message.text()) && problems.push(message.text()),
    );
    context.on('dialog', (dialog) => {
      problems.push(`A dialog: ${dialog.message()}`);
      return dialog.dismiss();
    });
    return context.newPage();
  }

  return { newPage, problems };
}

/** Signs in by the form, and ends on `path`. */
export async function signInAsAdmin(page, world, path = '/') {
  await page.goto(`${world.url}/sign-in?${new URLSearchParams({ next: path })}`);
  await page.getByLabel('Admin token').fill(world.settings.EXPEDITOR_TOKEN);
  await page.getByRole('button', { name: 'Sign in as admin' }).click();
  await arrival(page, world);
}

/** Signs in through the stand-in, as somebody from `world.github.setUser`, and ends on `path`. */
export async function signInWithGitHub(page, world, login, path = '/') {
  await page.goto(`${world.url}/sign-in?${new URLSearchParams({ next: path })}`);
  await page.getByRole('link', { name: 'Sign in with GitHub' }).click();
  await page.getByRole('button', { name: `Continue as ${login}`, exact: true }).click();
  await arrival(page, world);
}

const arrival = (page, world) =>
  page.waitForURL(({ origin, pathname }) => origin === world.url && !pathname.startsWith('/sign-in'));

/** Fails on what axe-core rates serious or critical. It comes in by the debugger, so the page's policy stays in force. */
export async function expectAccessible(page) {
  await page.evaluate(AXE);
  // Preloading would fetch the style sheets again, only for rules that are off by default.
  const { violations } = await page.evaluate('axe.run({ resultTypes: ["violations"], preload: false })');
  const grave = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
  const found = grave.flatMap(({ id, nodes }) =>
    nodes.map((node) => `${id} at ${node.target}: ${node.failureSummary}`),
  );
  expect(found, page.url()).toEqual([]);
}
