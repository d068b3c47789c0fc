import { tomlFields } from './toml.ts';
import type { Field, Mention, Reading } from './types.ts';
import { fieldsAt, textAt } from './values.ts';

export function readCargoToml(text: string): Reading {
  const fields = tomlFields(text);
  const shared = fieldsAt(fields, 'workspace', 'package', 'version');
  return {
    name: textAt(fields, 'package', 'name'),
    versions: [...fieldsAt(fields, 'package', 'version'), ...shared],
    mentions: pathDependencies(fields),
    isWorkspace: shared.length > 0,
    inherits: textAt(fields, 'package', 'version', 'workspace') === 'true',
  };
}

/** Cargo refuses to build once a crate has outgrown the version that its neighbour asks for beside the path. */
function pathDependencies(fields: Field[]): Mention[] {
  const dependencies = tables(fields.filter(({ path }) => path.at(-3)?.endsWith('dependencies')));
  return dependencies.flatMap((table) => {
    const [version, directory] = [table.get('version'), table.get('path')?.text];
    if (!version || directory === undefined) return [];
    const text = version.text.replace(/^[=^~] ?/, '');
    return { text, start: version.start + version.text.length - text.length, of: { directory } };
  });
}

/** A crate with a source comes from elsewhere, whatever its name. */
export function readCargoLock(text: string): Reading {
  const mentions = tables(fieldsAt(tomlFields(text), 'package', '*', '*')).flatMap((table) => {
    const [version, name] = [table.get('version'), table.get('name')?.text];
    return version && name !== undefined && !table.has('source') ? { ...version, of: { name } } : [];
  });
  return { versions: [], mentions };
}

/** The fields by the table that holds them, and then by key. */
function tables(fields: Field[]): Map<string, Field>[] {
  const byPath = new Map<string, Map<string, Field>>();
  for (const field of fields) {
    const path = field.path.slice(0, -1).join('\n');
    byPath.set(path, (byPath.get(path) ?? new Map()).set(field.path.at(-1), field));
  }
  return [...byPath.values()];
}
