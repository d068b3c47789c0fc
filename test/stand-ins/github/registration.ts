import { randomBytes } from 'node:crypto';
import type { Context } from 'hono';
import { z } from 'zod';
import { authenticateApp } from '../../../src/demo/github/app-jwt.ts';
import { parseOrKeep } from '../../../src/demo/github/json.ts';
import { MAINTAINER, type Site } from '../../../src/demo/github/model.ts';
import { page } from '../../../src/demo/github/pages.ts';
import { notFound } from '../../../src/demo/github/refusal.ts';
import { fill, timestamp } from '../../../src/demo/github/resources/common.ts';
import { addRoutes } from '../../../src/demo/github/rest/index.ts';
import { appJson } from '../../../src/demo/github/rest/registration.ts';
import type { Routes } from '../../../src/demo/github/server.ts';

const CODE_MS = 3_600_000;

/** GitHub refuses every address that is not public. Here only this name is, since all else is on loopback too. */
const hookUrl = z
  .url()
  .refine((url) => URL.parse(url)?.hostname !== 'localhost', "It isn't reachable over the public Internet");

const manifestSchema = z.strictObject({
  name: z.string().max(34).optional(),
  url: z.url(),
  description: z.string().optional(),
  public: z.boolean().optional(),
  hook_attributes: z.strictObject({ url: hookUrl, active: z.boolean().default(true) }).optional(),
  redirect_url: z.url(),
  callback_urls: z.array(z.url()).max(10).default([]),
  setup_url: z.url().optional(),
  setup_on_update: z.boolean().optional(),
  request_oauth_on_install: z.boolean().optional(),
  default_events: z.array(z.string()).default([]),
  default_permissions: z.record(z.string(), z.enum(['read', 'write'])).default({}),
});

/** Lets a person make the stand-in's one App anew from a manifest, and the App list its deliveries. */
export function serveRegistration(site: Site, { pages, rest }: Routes): void {
  pages.on('POST', ['/settings/apps/new', '/organizations/:org/settings/apps/new'], (context) =>
    register(site, context),
  );
  addRoutes(rest, site, [
    ['GET', '/app/hook/deliveries', listDeliveries],
    ['POST', '/app-manifests/:code/conversions', convertManifest],
  ]);
}

async function register(site: Site, context: Context): Promise<Response> {
  const { manifest: text, confirmed } = await context.req.parseBody();
  const { data: manifest, error } = manifestSchema.safeParse(parseOrKeep(String(text)));
  if (!manifest) return context.text(`Invalid GitHub App configuration\n${z.prettifyError(error)}`, 422);
  const owner = context.req.param('org') ?? MAINTAINER;
  if (!confirmed) return context.html(page(`Create GitHub App for ${owner}`, String(text)));

  const code = randomBytes(20).toString('hex');
  site.app.registration = { owner, manifest, code, expiresAt: Date.now() + CODE_MS };
  site.app.permissions = { metadata: 'read', ...manifest.default_permissions };
  site.app.events = manifest.default_events;
  site.app.callbackUrls.splice(0, Number.POSITIVE_INFINITY, ...manifest.callback_urls);
  site.webhooks.url = manifest.hook_attributes?.active ? manifest.hook_attributes.url : undefined;
  const state = context.req.query('state');
  return context.redirect(`${manifest.redirect_url}?${new URLSearchParams({ code, ...(state && { state }) })}`);
}

function convertManifest(site: Site, context: Context): Response {
  const { registration, client, privateKey } = site.app;
  if (!registration || registration.code !== context.req.param('code') || registration.expiresAt < Date.now())
    throw notFound();
  registration.code = undefined;
  const secrets = { client_secret: client.secret, pem: privateKey };
  const secret = registration.manifest.hook_attributes?.active ? site.webhooks.secret : null;
  return context.json({ ...appJson(site), ...secrets, webhook_secret: secret }, 201);
}

/** Only the first page. */
function listDeliveries(site: Site, context: Context): Response {
  authenticateApp(site.app, context.req.header('authorization'));
  const isOff = site.app.registration && !site.app.registration.manifest.hook_attributes?.active;
  const listed = (isOff ? [] : site.webhooks.deliveries).map(({ id, event, status, at }, index) => ({
    id: index + 1,
    guid: id,
    delivered_at: timestamp(at),
    redelivery: false,
    duration: 0.1,
    status: describeStatus(status),
    status_code: status,
    event,
    ...fill('action installation_id repository_id', null),
  }));
  return context.json(listed.reverse().slice(0, Number(context.req.query('per_page') ?? 30)));
}

function describeStatus(status: number): string {
  if (status === 0) return 'failed to connect to host';
  return status < 300 ? 'OK' : `Invalid HTTP Response: ${status}`;
}
