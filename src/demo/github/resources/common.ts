import { createHash } from 'node:crypto';

// GitHub's JSON for the things that both replies and webhooks carry, with every field that its schemas require.

export type Json = Record<string, unknown>;

export function timestamp(date: Date): string {
  return date.toISOString().replace(/\.\d+Z$/, 'Z');
}

export function nodeId(kind: string, id: number | string): string {
  return `${kind}_${Buffer.from(String(id)).toString('base64url')}`;
}

export function identifiers(kind: string, id: number): Json {
  return { id, node_id: nodeId(kind, id) };
}

/** Users and labels are not stored, so their ids follow from their names. */
export function idOf(name: string): number {
  return createHash('sha256').update(name).digest().readUIntBE(0, 3);
}

export function fill(names: string, value: unknown): Json {
  return Object.fromEntries(names.split(/\s+/).map((name) => [name, value]));
}

/** Links that the schemas require and that no client of ours follows. */
export function links(base: string, names: string): Json {
  return Object.fromEntries(names.split(/\s+/).map((name) => [`${name}_url`, `${base}/${name}`]));
}
