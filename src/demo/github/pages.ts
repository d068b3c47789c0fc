import { type Context, Hono } from 'hono';
import { html } from 'hono/html';
import { addToInstallation } from './installations.ts';
import { installationOf, type Site } from './model.ts';

/** The page on which a person installs the App. */
export function pageRoutes(site: Site): Hono {
  return new Hono().on(['GET', 'POST'], `/apps/${site.app.slug}/installations/new`, (context) =>
    install(site, context),
  );
}

export function isPage(path: string): boolean {
  return /\/settings\/apps\/new$|^\/apps\/[^/]+\/installations\/new$/.test(path);
}

async function install(site: Site, context: Context): Promise<Response> {
  if (context.req.method === 'GET') return context.html(page('Install on all repositories'));
  for (const repository of site.repositories)
    if (!installationOf(site, repository)) await addToInstallation(site, repository);
  const next = site.app.registration?.manifest.setup_url;
  const query = `installation_id=${site.installations.at(-1)?.id}&setup_action=install`;
  return next ? context.redirect(`${next}?${query}`) : context.text('Installed');
}

export function page(action: string, manifest = ''): ReturnType<typeof html> {
  return html`<!doctype html><html lang="en"><title>${action}</title><link rel="icon" href="data:,">
    <p>This page stands in for GitHub.</p>
    <form method="post"><input type="hidden" name="manifest" value="${manifest}">
    <button name="confirmed" value="yes">${action}</button></form></html>`;
}
