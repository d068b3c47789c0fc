import type { Context } from 'hono';
import { authenticateApp } from '../app-jwt.ts';
import { MAINTAINER, type Site } from '../model.ts';
import { fill, identifiers, type Json, timestamp } from '../resources/common.ts';
import { userJson } from '../resources/repositories.ts';

export function getApp(site: Site, context: Context): Response {
  authenticateApp(site.app, context.req.header('authorization'));
  return context.json(appJson(site));
}

export function appJson(site: Site): Json {
  const { id, slug, client, permissions, events, registration } = site.app;
  return {
    ...identifiers('A', id),
    ...fill('created_at updated_at', timestamp(new Date(0))),
    slug,
    client_id: client.id,
    owner: userJson(site, registration?.owner ?? MAINTAINER),
    name: registration?.manifest.name ?? 'Expeditor',
    description: registration?.manifest.description ?? null,
    external_url: registration?.manifest.url ?? site.apiUrl,
    // Unlike most pages, this one is served.
    html_url: `${site.apiUrl}/apps/${slug}`,
    permissions,
    events,
  };
}
