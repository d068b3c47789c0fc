import { readFileSync } from 'node:fs';
import { parseEnv } from 'node:util';
import type { z } from 'zod';
import { decodeText } from '../../lib/text-file.ts';

export const DEFAULT_DATA_DIR = '.expeditor-data';

export type Environment = Record<string, string | undefined>;

/**
 * The rows of the settings' reference. A default is taken from the schema, unless `fallback` has to give it in words.
 * They stand beside the schemas and not in them, so that the bundles leave them out and no command pays for them.
 */
export type Meanings = [names: string, meaning: string, fallback?: string][];

/** Wrong settings or wrong usage. The command exits with status 2. */
export class SettingsError extends Error {
  override name = 'SettingsError';
}

/** The process's environment over `.env`. The file is kept out of `process.env`, so no child inherits it. */
export function readEnvironment(): Environment {
  return { ...readDotEnv(), ...process.env };
}

export function readDotEnv(): Environment {
  try {
    return { ...parseEnv(decodeText(readFileSync('.env')).text.replaceAll('\r\n', '\n')) };
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    // A directory of that name is usually a Python virtual environment.
    if (code === 'ENOENT' || code === 'EISDIR') return {};
    throw new SettingsError(`.env cannot be read (${code}). Check its permissions.`);
  }
}

/** Compose files and shell templates turn an unset variable into an empty one. */
export function withoutEmpty(environment: Environment): Environment {
  return Object.fromEntries(Object.entries(environment).filter(([, value]) => value));
}

export function parseEnvironment<Values>(schema: z.ZodType<Values>, environment: Environment): Values {
  const parsed = schema.safeParse(withoutEmpty(environment));
  if (parsed.success) return parsed.data;
  throw new SettingsError(parsed.error.issues.map(({ path, message }) => `${path.join('.')} ${message}.`).join(' '));
}

/** How to reach, from the same machine, a server that listens on `host`. */
export function localUrl(host: string, port: number | string): string {
  const name = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  return `http://${name.includes(':') ? `[${name}]` : name}:${port}`;
}
