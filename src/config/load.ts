import type { z } from 'zod';
import type { Finding } from './findings.ts';
import { type Compat, type Config, configSchema } from './schema.ts';
import { parseYamlFile, type YamlFile } from './yaml-file.ts';

export const CONFIG_PATH = '.expeditor/config.yml';

/** Reads a file of one commit of a repository; nothing if it is not there. */
export type ReadFile = (path: string) => Promise<Uint8Array | undefined>;

export type LoadedConfig =
  | { state: 'absent' }
  | { state: 'broken'; findings: Finding[] }
  | { state: 'loaded'; config: Config; findings: Finding[]; path: string };

export interface LoadOptions {
  /** The style of a config that names none. */
  compat: Compat;
  /** Reads from the default branch of another repository, for `base_config`. Absent where there is no network. */
  readRepository?: (fullName: string, path: string) => Promise<Uint8Array | undefined>;
}

export const CONFIG_PATHS = [CONFIG_PATH, '.expeditor/config.yaml'];

export async function loadConfig(read: ReadFile, options: LoadOptions): Promise<LoadedConfig> {
  const bytes = await read(CONFIG_PATH);
  if (!bytes) return { state: 'absent' };
  const file = parseYamlFile(CONFIG_PATH, bytes);
  if (!('data' in file)) return { state: 'broken', findings: [file] };
  const parsed = configSchema.safeParse(file.data, { error: describeIssue });
  if (!parsed.success) return { state: 'broken', findings: parsed.error.issues.map((issue) => toFinding(issue, file)) };
  return {
    state: 'loaded',
    config: { ...parsed.data, compat: parsed.data.compat ?? options.compat },
    findings: [],
    path: CONFIG_PATH,
  };
}

const KINDS: Record<string, string> = { string: 'text', object: 'a map', record: 'a map', array: 'a list' };

/** Words zod's complaints so that they follow the name of a key. */
export function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_value') return `must be one of ${issue.values.join(', ')}`;
  if (issue.code === 'unrecognized_keys') return `does not support ${issue.keys.join(', ')}`;
  if (issue.code !== 'invalid_type') return undefined;
  if (issue.input === undefined) return 'is missing';
  const hint = issue.expected === 'string' && issue.input ? ' (a value that starts with { or [ needs quotes)' : '';
  return `must be ${KINDS[issue.expected] ?? issue.expected}${hint}`;
}

function toFinding(issue: z.core.$ZodIssue, file: YamlFile): Finding {
  const key = issue.path.map((part) => (typeof part === 'number' ? `[${part}]` : `.${String(part)}`)).join('');
  return {
    code: 'CONFIG-001',
    severity: 'error',
    ...file.locate(issue.path),
    message: `${key.slice(1) || 'The config'} ${issue.message}.`,
    remedy: 'Correct it or remove it.',
  };
}
