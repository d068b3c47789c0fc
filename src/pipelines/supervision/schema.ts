import { z } from 'zod';
import { VARIABLE_NAME } from '../../config/secrets-schema.ts';
import { line, listOf, section, text } from '../../config/values.ts';
import { parseDuration } from '../../lib/duration.ts';
import { stringMap, strings } from '../../lib/json-shapes.ts';

const readyTest = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('process') }),
  z.object({ kind: z.literal('port'), port: z.number() }),
  z.object({ kind: z.literal('http'), url: z.string() }),
]);
export type ReadyTest = z.output<typeof readyTest>;

/** A long-running process that a build needs beside its jobs. */
export const storedService = z.object({
  name: z.string(),
  command: z.string(),
  dependsOn: strings,
  env: stringMap,
  ready: readyTest,
  readyTimeoutMs: z.number(),
});
export type Service = z.output<typeof storedService>;

/** How long a service has between SIGTERM and SIGKILL. */
export const GRACE_MS = 10_000;

const READY_TIMEOUT_MS = 30_000;
const LONGEST_TIMEOUT_MS = 3_600_000;
const MOST_SERVICES = 50;

const asText = (value: unknown): unknown => (['number', 'boolean'].includes(typeof value) ? String(value) : value);

const PORT = 'must be a port from 1 to 65535';
const port = z.coerce.number(PORT).int(PORT).min(1, PORT).max(65_535, PORT);

// The request is made from outside the sandbox, so it goes to this machine or nowhere.
const LOCAL_URL = 'must be a URL on this machine, such as http://localhost:8080/health';
const localUrl = z.url({ protocol: /^https?$/, hostname: /^(localhost|127(\.\d+){3}|\[::1\])$/, error: LOCAL_URL });

const TIME = 'must be a time such as 30s or 2m, and an hour at most';
const timeout = z
  .preprocess(asText, z.string())
  .transform(parseDuration)
  .pipe(z.number(TIME).positive(TIME).max(LONGEST_TIMEOUT_MS, TIME));

const ready = z.preprocess(
  (value) => (value === 'process' ? {} : value),
  section({
    process: z.unknown().optional(),
    port: port.optional(),
    http: localUrl.optional(),
    timeout: timeout.optional(),
  }).refine((test) => !(test.port && test.http), 'must have a port or an http address, not both'),
);

const service = z.preprocess(
  (value) => (typeof value === 'string' ? { command: value } : value),
  section({
    command: listOf(text).refine((lines) => lines.length > 0, 'must not be empty'),
    depends_on: listOf(line).default([]),
    env: z.record(z.string().regex(VARIABLE_NAME), z.preprocess(asText, z.string())).default({}),
    ready: ready.optional(),
  }),
);

/** Also a list, whose items have a `name` or are `name: options`. */
function asMap(value: unknown): unknown {
  if (!Array.isArray(value)) return value ?? {};
  const entries = value.flatMap((item: Record<string, unknown> | null): [string, unknown][] => {
    const { name, ...options } = item ?? {};
    return typeof name === 'string' ? [[name, options]] : Object.entries(item ?? {});
  });
  const map = Object.fromEntries(entries);
  return Object.keys(map).length === entries.length ? map : value;
}

const serviceMap = z.record(z.string().regex(/^\w[\w.-]{0,99}$/), service, {
  error: ({ code }) =>
    code === 'invalid_key' ? 'must be a name of letters, digits, _, . and -' : 'must name each service once',
});

/** `expeditor.services` of a pipeline, in the order in which they start. */
export const servicesSchema: z.ZodType<Service[]> = z.preprocess(asMap, serviceMap).transform((map, context) => {
  const services = Object.entries(map).map(([name, options]) => toService(name, options));
  const ordered = services.length > MOST_SERVICES ? `must be ${MOST_SERVICES} at most` : inStartOrder(services);
  if (typeof ordered !== 'string') return ordered;
  context.addIssue({ code: 'custom', message: ordered });
  return z.NEVER;
});

function toService(name: string, { command, depends_on, env, ready = {} }: z.output<typeof service>): Service {
  const { port, http, timeout = READY_TIMEOUT_MS } = ready;
  const test: ReadyTest = http ? { kind: 'http', url: http } : port ? { kind: 'port', port } : { kind: 'process' };
  return { name, command: command.join('\n'), dependsOn: depends_on, env, ready: test, readyTimeoutMs: timeout };
}

/** Each after those that it depends on, and otherwise as written. Or why there is no such order. */
function inStartOrder(services: Service[]): Service[] | string {
  const ordered = new Set<Service>();
  const visit = (name: string, path: string[]): string | undefined => {
    const next = services.find((each) => each.name === name);
    if (!next) return `have no "${name}", which ${path.at(-1)} depends on`;
    if (path.includes(name)) return `form a cycle: ${[...path.slice(path.indexOf(name)), name].join(' -> ')}`;
    if (ordered.has(next)) return undefined;
    const problem = firstProblem(next.dependsOn, [...path, name]);
    ordered.add(next);
    return problem;
  };
  const firstProblem = (names: string[], path: string[]): string | undefined =>
    names.reduce<string | undefined>((problem, name) => problem ?? visit(name, path), undefined);
  const names = services.map(({ name }) => name);
  return firstProblem(names, []) ?? [...ordered];
}
