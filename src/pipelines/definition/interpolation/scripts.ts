// Which of a pipeline's texts may be run as code.

import type { Place } from '../../../config/findings.ts';
import { type Entries, itemsOf, mapOf, type Tree, textOf } from '../../../config/tree.ts';

export type Rewrite = (written: string, at: Place, isScript?: boolean) => string;

export const COMMAND_KEYS = ['command', 'commands', 'script'];

/** Nobody can tell which of its options a plugin gives to a shell. So it is taken to run all but these. */
const VARIABLES_OPTION = /^env(?:ironment)?$/;
const PROSE_OPTION = /(?:^|[-_])(?:message|title|text|description|body|subject|summary|comment|labels?)$/;

const DOCKER_PLUGIN = /^(?:.*\/)?docker(?:-buildkite-plugin)?(?:\.git)?(?:#|$)/;
/** As in `sh -ec`, `node --eval=` and `cmd /c`. */
const CODE_OPTION = /^(?:-[a-z]{0,5}[cepr][a-z]{0,3}$|--?(?:command|eval|exec)|\/[ck]$)/i;
/** Any argument of these may be code. */
const RUNS_ARGUMENTS = /(?:^|[/\\])(?:ssh|eval|watch|awk|sed|cmd|powershell|pwsh)(?:\.exe)?$/i;
const ONE_VALUE = /^(?:\$\w+|\$\{\w+\}|\{\{[\w. ]+\}\})$/;

/** Rewrites every text and key below `keys`, and says of each whether it is a script. */
export function rewriteTree(tree: Tree, keys: string[], rewrite: Rewrite): Tree {
  const { value, at } = tree;
  if (typeof value === 'string') return { ...tree, value: rewrite(value, at, isScript(keys)) };
  if (Array.isArray(value)) return { at, value: value.map((item) => rewriteTree(item, keys, rewrite)) };
  if (!(value instanceof Map)) return tree;
  const entries = [...value].map(([key, child]): [string, Tree] => {
    // The place of a secret is what a reviewer reads, and a `value` is plain text.
    if (keys.at(-1) === 'expeditor' && key === 'secrets') return [key, child];
    if (key === 'command' && Array.isArray(child.value) && isContainer(keys))
      return [key, rewriteArguments(child, value, [...keys, key], rewrite)];
    return [rewrite(key, child.at), rewriteTree(child, [...keys, key], rewrite)];
  });
  return mapOf(at, entries);
}

/** The keys from a step's own on. A step may be in a group, and below the word for its kind. */
function withinStep(keys: string[]): string[] | undefined {
  if (keys[0] !== 'steps') return undefined;
  const start = keys.findIndex((key) => key !== 'steps' && !COMMAND_KEYS.includes(key));
  return start < 0 ? [] : keys.slice(start);
}

function isScript(keys: string[]): boolean {
  const last = keys.at(-1) ?? '';
  const [attribute, , ...options] = withinStep(keys) ?? [];
  if (keys[0] === 'steps' && attribute === undefined) return COMMAND_KEYS.includes(last);
  if (attribute === 'plugins') return !options.some((key) => VARIABLES_OPTION.test(key)) && !PROSE_OPTION.test(last);
  if (isContainer(keys.slice(0, -1))) return ['command', 'shell', 'entrypoint'].includes(last);
  // A service may be written as nothing but its command.
  const isService = keys[0] === 'expeditor' && keys[1] === 'services';
  return isService && (keys.length === 3 || (keys.length === 4 && COMMAND_KEYS.includes(last)));
}

/** Whether these are the keys of the docker executor's options, or of the docker plugin's. */
function isContainer(keys: string[]): boolean {
  const [parent, name = ''] = keys.slice(-2);
  return parent === 'executor' ? name === 'docker' : parent === 'plugins' && DOCKER_PLUGIN.test(name);
}

/** A container's `command` is a list of arguments. No shell reads them, unless they start one. */
function rewriteArguments(list: Tree, options: Entries, keys: string[], rewrite: Rewrite): Tree {
  const wordsOf = (tree: Tree | undefined): string[] => itemsOf(tree).map((item) => textOf(item) ?? '');
  const launcher = [...wordsOf(options.get('entrypoint')), ...wordsOf(options.get('shell'))];
  const words = wordsOf(list);
  const items = itemsOf(list).map((item, index) =>
    rewriteTree(item, keys, (written, at) =>
      // The image's own entrypoint may be `sh -c`.
      rewrite(written, at, index === 0 || isCodeArgument(written, [...launcher, ...words.slice(0, index)])),
    ),
  );
  return { at: list.at, value: items };
}

function isCodeArgument(word: string, before: string[]): boolean {
  if (before.some((each) => RUNS_ARGUMENTS.test(each))) return true;
  if (![...before, word].some((each) => CODE_OPTION.test(each))) return false;
  // After the script come its own arguments, as in `sh -c 'echo "$1"' sh $TITLE`.
  return !ONE_VALUE.test(word) || before.slice(-2).some((each) => each.startsWith('-'));
}
