import type { Field } from './types.ts';
import { DEEPEST } from './values.ts';

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?|[{}[\]:,]/gs;

/** The strings that are values of keys. `JSON.parse` would not say where they are. */
export function jsonFields(text: string): Field[] {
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
