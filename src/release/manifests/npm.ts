import type { Field, Reading } from './types.ts';
import { DEEPEST, fieldsAt } from './values.ts';

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?|[{}[\]:,]/gs;

export function readPackageJson(text: string): Reading {
  return { versions: fieldsAt(jsonFields(text), 'version') };
}

/** Its packages are listed by directory, so those in `node_modules` are never taken for the project's. */
export function readPackageLock(text: string): Reading {
  const fields = jsonFields(text);
  const versions = [...fieldsAt(fields, 'version'), ...fieldsAt(fields, 'packages', '*', 'version')];
  return { versions: [], mentions: versions.map((field) => ({ ...field, of: { directory: field.path[1] ?? '' } })) };
}

/** The strings that are values of keys. `JSON.parse` would not say where they are. */
function jsonFields(text: string): Field[] {
  const fields: Field[] = [];
  const path: string[] = [];
  let previous = '';
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (token === '{' || token === '[') path.push('[]');
    else if (token === '}' || token === ']') path.pop();
    else if (token === ':') path.splice(-1, 1, previous.slice(1, -1));
    else if (previous === ':' && token !== ',' && path.length <= DEEPEST) {
      fields.push({ path: [...path], text: token.slice(1, -1), start: index + 1 });
    }
    previous = token;
  }
  return fields;
}
