import type { Field } from './types.ts';
import { DEEPEST } from './values.ts';

const TOKEN =
  /#.*|"""(?:\\[\s\S]|[^\\])*?(?:"{3,5}|\\?$)|'''[\s\S]*?(?:'{3,5}|$)|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|[\w-]+|[=,[\]{}\n]/g;

type Token = RegExpExecArray;

/** The plain values of a TOML file, and where they are. The tables of an array get their number as a key. */
export function tomlFields(text: string): Field[] {
  const fields: Field[] = [];
  let table: string[] = [];
  for (const [number, tokens] of statements(text).entries()) {
    if (tokens[0]?.[0] === '[') {
      const keys = tokens.filter(([token]) => token !== '[' && token !== ']').map((token) => unquote(token).text);
      table = tokens[1]?.[0] === '[' ? [...keys, String(number)] : keys;
    } else if (table.length < DEEPEST) {
      for (const field of assignments(tokens)) fields.push({ ...field, path: [...table, ...field.path] });
    }
  }
  return fields;
}

/** A statement ends with the first line end that is outside all brackets. */
function statements(text: string): Token[][] {
  const found: Token[][] = [[]];
  let depth = 0;
  for (const token of text.matchAll(TOKEN)) {
    const [first] = token[0];
    if (first === '[' || first === '{') depth++;
    if (first === ']' || first === '}') depth--;
    if (first === '\n' && depth <= 0) found.push([]);
    else if (first !== '\n' && first !== '#') found.at(-1)?.push(token);
  }
  return found;
}

/** What one statement assigns, inline tables included. The items of an array have no key, and are left out. */
function* assignments(tokens: Token[]): Generator<Field> {
  const enclosing: string[][] = [];
  let keys: string[] = [];
  for (const [at, token] of tokens.entries()) {
    const [text] = token;
    if (text === '{' || text === '[') enclosing.push(text === '[' ? [...keys, '[]'] : keys);
    if (text === '}' || text === ']') enclosing.pop();
    if (/^[,[\]{}]/.test(text)) keys = [];
    else if (text === '=' || enclosing.length + keys.length > DEEPEST) continue;
    else if (tokens[at - 1]?.[0] === '=') yield { ...unquote(token), path: [...enclosing.flat(), ...keys] };
    else keys.push(unquote(token).text);
  }
}

function unquote({ 0: token, index }: Token): Omit<Field, 'path'> {
  const quotes = /^(?:"""|'''|["'])?/.exec(token)?.[0].length ?? 0;
  return { text: token.slice(quotes, token.length - quotes), start: index + quotes };
}
