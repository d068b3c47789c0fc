import { STATUS_CODES } from 'node:http';
import type { RouterRoute } from 'hono/types';
import { z } from 'zod';
import { errorView } from '../http/errors.ts';
import { type Content, type Operation, operationOf } from './operation.ts';

type Schema = z.core.JSONSchema.JSONSchema;

/** The schemas that have a name, gathered as they are met. */
type Components = Record<string, Schema>;

export interface Endpoint extends Operation {
  method: string;
  path: string;
}

const PARAMETER = /:(\w+)(?:\{[^}]*\})?/g;

const [ADMIN, PROJECT] = [{ adminToken: [] }, { projectToken: [] }];

const SECURITY = {
  admin: [ADMIN],
  anyone: [],
  signature: [],
  'any token': [ADMIN, PROJECT],
  'anyone or any token': [{}, ADMIN, PROJECT],
};

/** Throws for a route that is not described, so no server can start with one. */
export function endpointsOf(routes: RouterRoute[]): Endpoint[] {
  // A route's middleware comes before its handler, which is therefore the one that stays in the map.
  const handlers = new Map(routes.map((route) => [`${route.method} ${route.path}`, route]));
  return [...handlers.values()].flatMap(({ method, path, handler }) => {
    if (method === 'ALL') return [];
    const operation = operationOf(handler);
    if (operation) return [{ ...operation, method, path }];
    throw new Error(`${method} ${path} is not described. Make its handler with operation() or described().`);
  });
}

export function openApiDocument(endpoints: Endpoint[], url: string): object {
  const schemas: Components = {};
  const paths: Record<string, Record<string, object>> = {};
  for (const endpoint of endpoints) {
    const path = endpoint.path.replace(PARAMETER, '{$1}');
    paths[path] = { ...paths[path], [endpoint.method.toLowerCase()]: describe(endpoint, schemas) };
  }
  const bearer = (description: string): object => ({ type: 'http', scheme: 'bearer', description });
  const securitySchemes = {
    adminToken: bearer('EXPEDITOR_TOKEN'),
    projectToken: bearer("A token for one project's files"),
  };
  return {
    openapi: '3.1.0',
    info: { title: 'Expeditor', version: '1', description: 'Replies may gain fields. None is renamed or removed.' },
    servers: [{ url }],
    paths,
    components: { schemas, securitySchemes },
  };
}

function describe(endpoint: Endpoint, schemas: Components): object {
  const { name, summary, access = 'admin', body, isBodyOptional, replies } = endpoint;
  const reply = (description: string | undefined, contents: Content[]): object => ({
    description,
    ...(contents.length > 0 && { content: mediaTypes(contents, schemas) }),
  });
  const responses = Object.entries(replies).map(([status, each]) => [status, reply(STATUS_CODES[status], each)]);
  return {
    operationId: name,
    summary,
    security: SECURITY[access],
    parameters: parametersOf(endpoint, schemas),
    ...(body && { requestBody: { required: !isBodyOptional, content: mediaTypes([body], schemas) } }),
    responses: { ...Object.fromEntries(responses), default: reply('An error, with its cause.', [errorView]) },
  };
}

function parametersOf({ path, query }: Endpoint, schemas: Components): object[] {
  const { properties = {}, required = [] } = query ? toJsonSchema(query, schemas) : {};
  return [
    ...[...path.matchAll(PARAMETER)].map(([, name = '']) => {
      const schema = { type: name === 'id' || name === 'artifact' ? 'integer' : 'string' };
      return { name, in: 'path', required: true, schema };
    }),
    ...Object.entries(properties).map(([name, schema]) => {
      return { name, in: 'query', required: required.includes(name), schema };
    }),
  ];
}

function mediaTypes(contents: Content[], schemas: Components): object {
  return Object.fromEntries(
    contents.map((content) =>
      typeof content === 'string' ? [content, {}] : ['application/json', { schema: toJsonSchema(content, schemas) }],
    ),
  );
}

/** As input, since that is what a client sends, and leaves a reply open to new fields. */
function toJsonSchema(schema: z.ZodType, schemas: Components): Schema {
  // Inside an array, a schema that has a name becomes a reference like any other.
  const written = JSON.stringify(z.toJSONSchema(z.array(schema), { io: 'input' }));
  const { items, $defs }: Schema = JSON.parse(written.replaceAll('"#/$defs/', '"#/components/schemas/'));
  Object.assign(schemas, $defs);
  return items as Schema;
}
