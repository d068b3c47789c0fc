import type { Place } from '../../config/findings.ts';
import { SettingsError } from '../../config/settings/environment.ts';
import { mapOf, type Tree } from '../../config/tree.ts';
import { messageOf } from '../../lib/faults.ts';
import { parse } from './document.ts';
import { overrideSchema, projectSchema, projectShape } from './schema.ts';

const LISTS = ['formats', 'software', 'software_dirs', 'depends', 'conflicts', 'replaces', 'config_files', 'exclude'];

/** One `--override`, as the piece of a file that would say the same. */
export interface Override {
  /** Absent if it is for the project. */
  component?: string;
  tree: Tree;
}

/** `NAME=VERSION` and `NAME.source.url=…` are for a component, `iteration=2` is for the project. */
export function readOverride(option: string, hasRecipe: (name: string) => boolean): Override {
  const [, key, value] = /^([^=:]+)[=:](.*)$/s.exec(option) ?? [];
  if (!key || !value) throw new SettingsError(`--override takes NAME=VERSION or KEY=VALUE, not "${option}".`);
  const at: Place = { file: `--override ${key}`, line: 0, column: 0 };
  const parts = key.replace(/^(overrides|software)\./, '').split('.');
  // A name may have dots of its own.
  const length = parts.findLastIndex((_, index) => hasRecipe(parts.slice(0, index + 1).join('.'))) + 1;
  const own = parts[0] === 'project' ? parts.slice(1) : parts;
  try {
    if (length === 0 && Object.hasOwn(projectShape, own[0] ?? '')) return { tree: forProject(own, value, at) };
    const keys = parts.slice(length || 1);
    const tree = nest(keys.length > 0 ? keys : ['version'], { at, value });
    parse(overrideSchema, tree);
    return { component: parts.slice(0, length || 1).join('.'), tree };
  } catch (cause) {
    throw new SettingsError(messageOf(cause));
  }
}

function forProject(keys: string[], text: string, at: Place): Tree {
  const items = text.replace(/^\[(.*)\]$/, '$1').split(',');
  const value = LISTS.includes(keys.join('.')) ? items.map((item) => ({ at, value: item.trim() })) : text;
  const tree = nest(keys, { at, value });
  parse(projectSchema, mapOf(at, [['name', { at, value: 'any' }], ...(tree.value as Map<string, Tree>)]));
  return tree;
}

function nest(keys: string[], leaf: Tree): Tree {
  return keys.reduceRight((child, key) => mapOf(leaf.at, [[key, child]]), leaf);
}
