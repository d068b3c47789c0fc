// Checks the server's replies against the OpenAPI description that it serves.
import { Ajv2020 } from 'ajv/dist/2020.js';

/** The description leaves replies open to new fields. A test has to notice one that is not described. */
function closed(_key, node) {
  return node?.type === 'object' && node.properties ? { additionalProperties: false, ...node } : node;
}

/** Every server of one build has the same schemas, and compiling them takes longer than using them. */
const checkers = new Map();

function checkerFor({ paths, components }) {
  const text = JSON.stringify({ paths, components });
  if (checkers.has(text)) return checkers.get(text);
  const ajv = new Ajv2020({ strict: false, validateFormats: false, validateSchema: false, code: { optimize: false } });
  checkers.set(text, ajv.addSchema({ paths, components }, 'api'));
  return ajv;
}

export class Description {
  /** The operations that have given a reply other than an error. */
  seen = new Set();
  #ajv;

  constructor(text) {
    this.document = JSON.parse(text, closed);
    this.#ajv = checkerFor(this.document);
    this.operations = Object.entries(this.document.paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({ path, method, pattern: patternOf(path), ...operation })),
    );
  }

  /** One line for each way in which a reply departs from the description. */
  violations(method, url, { status, headers }, body) {
    const { pathname } = new URL(url);
    const operation = this.operations.find(
      (each) => each.method === method.toLowerCase() && each.pattern.test(pathname),
    );
    if (!operation) return status >= 400 ? [] : [`${method} ${pathname} is not described`];
    const name = `${operation.operationId} ${status}`;
    const key = status in operation.responses ? status : 'default';
    if (key !== 'default') this.seen.add(operation.operationId);
    const { content } = operation.responses[key];
    const type = headers.get('content-type')?.split(';')[0];
    if (!content) return [];
    if (!(type in content)) return [`${name}: ${type} is not described`];
    if (!content[type].schema) return [];
    const pointer = ['paths', operation.path, operation.method, 'responses', key, 'content', type, 'schema'];
    const check = this.#ajv.getSchema(
      `api#/${pointer.map((part) => encodeURIComponent(String(part).replaceAll('/', '~1'))).join('/')}`,
    );
    if (check(body)) return [];
    return check.errors.map(
      (error) => `${name}: ${error.instancePath} ${error.message} ${JSON.stringify(error.params)}`,
    );
  }
}

/** A project's name holds slashes. */
function patternOf(path) {
  return new RegExp(`^${path.replace('{name}', '.+').replace(/\{\w+\}/g, '[^/]+')}$`);
}
