import { Hono } from 'hono';
import type { RouterRoute } from 'hono/types';
import { z } from 'zod';
import type { Settings } from '../../config/settings/settings.ts';
import { endpointsOf, openApiDocument } from './document.ts';
import { operation } from './operation.ts';

/** Serves the description of `others` and of itself. Under /api/v1 it needs the token, as everything there does. */
export function openApiRoutes(settings: Settings, others: RouterRoute[]): Hono {
  let document: object | undefined;
  const answer = async (): Promise<object> => {
    document ??= openApiDocument(endpoints, settings.hasPublicUrl ? settings.url : '/');
    return document;
  };
  const about = { summary: 'This description', reply: z.looseObject({}) as z.ZodType<object> };
  const routes = new Hono()
    .get('/openapi.json', operation({ ...about, name: 'getOpenApi', access: 'anyone' }, answer))
    .get('/api/v1/openapi.json', operation({ ...about, name: 'getOpenApiWithToken' }, answer));
  const endpoints = endpointsOf([...others, ...routes.routes]);
  return routes;
}
