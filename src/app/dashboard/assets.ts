import { readdirSync, readFileSync } from 'node:fs';
import { Hono } from 'hono';
import { getMimeType } from 'hono/utils/mime';
import { installed } from '../../config/settings/installation.ts';
import { sha256Of } from '../../lib/sha256.ts';

const files = new Map(
  readdirSync(installed('public')).map((name) => {
    const body = readFileSync(installed(`public/${name}`), 'utf8');
    return [name, { body, digest: sha256Of(body).slice(0, 12) }];
  }),
);

/** It changes with the file, so browsers may keep what they have fetched. */
export function assetPath(name: string): string {
  return `/assets/${name}?v=${files.get(name)?.digest}`;
}

export function assetRoutes(): Hono {
  return new Hono().get('/assets/:name', (context) => {
    const name = context.req.param('name');
    const file = files.get(name);
    if (!file) return context.notFound();
    return context.body(file.body, 200, {
      'content-type': getMimeType(name) ?? 'text/plain',
      'cache-control': context.req.query('v') === file.digest ? 'public, max-age=31536000, immutable' : 'no-cache',
      'x-content-type-options': 'nosniff',
    });
  });
}
