// Checks the GitHub stand-in's traffic against extracts of GitHub's own OpenAPI descriptions.
import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import type { Exchange } from '../../src/demo/github/server.ts';
import type { Delivery } from '../../src/demo/github/webhooks.ts';

const QUICK_TO_COMPILE = { inlineRefs: false, validateSchema: false, code: { optimize: false } };

const rest = load('github-openapi.json');
const webhooks = load('github-openapi-webhooks.json');
const operations = Object.entries(rest.document.operations).map(([route, each]) => [routePattern(route), each]);

/** GitHub documents these for the whole API, and lists them only under some of its operations. */
const GENERAL_ERRORS = [401, 403, 404, 429];

/** One line for each way in which a request or its reply departs from the description. */
export function openApiViolations(requests: Exchange[]): string[] {
  return requests.flatMap((exchange) =>
    checkExchange(exchange).map((problem) => `${exchange.method} ${exchange.path}: ${problem}`),
  );
}

/** One line for each way in which a webhook's payload departs from the description. */
export function webhookViolations(deliveries: Pick<Delivery, 'event' | 'payload'>[]): string[] {
  return deliveries.flatMap(({ event, payload }) => {
    const name = ('action' in payload ? `${event}-${payload.action}` : event).replaceAll('_', '-');
    const schema = webhooks.document.webhooks[name];
    return schema ? webhooks.check(name, schema, payload) : [`${name}: no such webhook in the extract`];
  });
}

function checkExchange(exchange: Exchange): string[] {
  for (const [pattern, operation] of operations) {
    const match = pattern.exec(`${exchange.method} ${exchange.path}`);
    if (!match) continue;
    return [
      ...checkParameters(operation, 'path', match.groups ?? {}),
      ...checkParameters(operation, 'query', exchange.query),
      ...checkRequestBody(operation, exchange.requestBody),
      ...checkReply(operation, exchange),
    ];
  }
  return ['no such operation in the extract'];
}

/** A file's path and a ref may hold slashes, and the path may be empty. */
function routePattern(route: string): RegExp {
  return new RegExp(
    `^${route
      .replace('/{path}', '(?:/|$)(?<path>.*)')
      .replace('{ref}', '(?<ref>.+)')
      .replace(/\{(\w+)\}/g, '(?<$1>[^/]+)')}$`,
  );
}

function checkParameters(operation, place: string, values: Record<string, string>): string[] {
  const declared = (operation.parameters ?? []).map(dereference).filter((parameter) => parameter.in === place);
  const missing = declared.filter(({ name, required }) => required && !(name in values));
  const wrong = Object.entries(values).flatMap(([name, text]) => {
    const schema = declared.find((parameter) => parameter.name === name)?.schema;
    if (!schema) return [`unknown ${place} parameter ${name}`];
    return rest.check(`${place} parameter ${name}`, schema, schema.type === 'integer' ? Number(text) : text);
  });
  return [...missing.map(({ name }) => `missing ${place} parameter ${name}`), ...wrong];
}

function checkRequestBody({ requestBody }, body: unknown): string[] {
  if (body === undefined) return requestBody?.required ? ['missing request body'] : [];
  if (!requestBody) return ['unexpected request body'];
  if (requestBody.content['application/octet-stream']) return [];
  const { schema } = requestBody.content['application/json'];
  // The schemas allow any extra field, and GitHub ignores it, so a misspelt `repository_ids` would widen a token.
  const { properties } = dereference(schema);
  const unknown = Object.keys(properties ? Object(body) : {}).filter((field) => !(field in properties));
  return [...rest.check('request', schema, body), ...unknown.map((field) => `unknown request field ${field}`)];
}

function checkReply({ responses }, { status, replyType, replyBody }: Exchange): string[] {
  // Outages and dropped connections have no description.
  if (status === 0 || status >= 500) return [];
  if (!responses[status]) {
    if (!GENERAL_ERRORS.includes(status)) return [`undocumented status ${status}`];
    return rest.check('reply', rest.document.components.schemas['basic-error'], replyBody);
  }
  const schema = dereference(responses[status]).content?.['application/json']?.schema;
  const isRawFile = replyType === 'application/vnd.github.raw';
  return schema && !isRawFile ? rest.check('reply', schema, replyBody) : [];
}

function dereference(node) {
  if (!node.$ref) return node;
  const [, , kind, name] = node.$ref.split('/');
  return rest.document.components[kind][name];
}

/** Otherwise each operation would compile the schema of a repository or a user anew. */
function withSharedComponents(schema: object) {
  return JSON.parse(JSON.stringify(schema).replaceAll('"$ref":"#/', '"$ref":"github#/'));
}

function load(fixture: string) {
  const document = JSON.parse(readFileSync(new URL(`../fixtures/${fixture}`, import.meta.url), 'utf8'));
  const formats = { uri: URL.canParse, 'date-time': /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/ };
  const ajv = new Ajv({ strict: false, allErrors: true, logger: false, formats, ...QUICK_TO_COMPILE });
  ajv.addSchema({ components: document.components }, 'github');
  const validators = new Map();

  function check(label: string, schema: object, value: unknown): string[] {
    if (!validators.has(schema)) validators.set(schema, ajv.compile(withSharedComponents(schema)));
    const validate = validators.get(schema);
    return validate(value) ? [] : validate.errors.map((error) => `${label}${error.instancePath} ${error.message}`);
  }

  return { document, check };
}
