import { error, type Finding, type Place, warning } from '../../config/findings.ts';
import { childOf, type Entries, entriesOf, mapOf, type Tree, textOf } from '../../config/tree.ts';
import { didYouMean } from '../../lib/suggest.ts';
import { countJobs, matrixMistake } from './matrix.ts';
import {
  type Attributes,
  type Definition,
  type Kind,
  PIPELINE_KEYS,
  STEP_SCHEMAS,
  settingsSchema,
  type WrittenStep,
} from './schema.ts';
import { parseAt } from './values.ts';

const MOST_JOBS = 500;

/** The words that tell a step's kind, in the order in which they count. */
const KINDS = new Map<string, Kind>([
  ['command', 'command'],
  ['commands', 'command'],
  ['script', 'command'],
  ['plugins', 'command'],
  ['wait', 'wait'],
  ['waiter', 'wait'],
  ['block', 'block'],
  ['input', 'input'],
  ['trigger', 'trigger'],
  ['group', 'group'],
]);

/** Adds every mistake to `findings`. What it returns is whole only if none of them is an error. */
export function parseDefinition(root: Tree, findings: Finding[]): Definition {
  const entries = [...(entriesOf(root) ?? [])];
  const known = entries.filter(([key]) => key !== 'steps' && PIPELINE_KEYS.includes(key));
  const settings = parseAt(mapOf(root.at, known), settingsSchema, 'The pipeline', findings) ?? {};
  findings.push(...entries.flatMap(([key, child]) => strayKey(key, child)));
  const steps = parseSteps(childOf(root, 'steps'), root.at, findings);
  if (countJobs(steps) > MOST_JOBS) {
    const message = `The file has more than ${MOST_JOBS} jobs.`;
    findings.push(error('PIPELINE-001', root.at, message, 'Upload some of them from a step.'));
  }
  return { settings, steps };
}

/** Any other key at the top is allowed, as a place for anchors. So only a likely slip is pointed out. */
function strayKey(key: string, tree: Tree): Finding[] {
  if (PIPELINE_KEYS.includes(key) || tree.at.excerpt?.includes('&')) return [];
  const home = childOf(tree, 'field') ? ' Did you mean to put it below expeditor.secrets?' : '';
  const remedy = (home || didYouMean(key, PIPELINE_KEYS)).trim();
  return remedy ? [warning('PIPELINE-002', tree.at, `${key} is an unknown key, and is ignored.`, remedy)] : [];
}

function parseSteps(list: Tree | undefined, parent: Place, findings: Finding[]): WrittenStep[] {
  if (Array.isArray(list?.value)) return list.value.flatMap((item) => parseStep(item, findings) ?? []);
  const message = list?.value ? 'steps must be a list.' : 'steps is missing or empty.';
  findings.push(error('PIPELINE-001', list?.at ?? parent, message, 'List the steps below it, each after a dash.'));
  return [];
}

function parseStep(item: Tree, findings: Finding[]): WrittenStep | undefined {
  const { at } = item;
  const { kind, entries } = unfold(item) ?? {};
  if (!kind || !entries) {
    const remedy =
      didYouMean(textOf(item) ?? '', ['wait', 'block', 'input']).trim() || 'Write "command:" before a command.';
    findings.push(error('PIPELINE-001', at, 'A step must be a map, or one of wait, block and input.', remedy));
    return undefined;
  }
  const members = kind === 'group' ? parseMembers(entries, at, findings) : [];
  const attributes = parseAt<object>(mapOf(at, entries), STEP_SCHEMAS[kind], 'The step', findings);
  if (!attributes) return undefined;
  const step = { kind, attributes, at, conditionAt: entries.get('if')?.at ?? at, members } as WrittenStep;
  const mistake = mistakeIn(step);
  if (!mistake) return step;
  findings.push(error('PIPELINE-001', entries.get(mistake.key)?.at ?? at, mistake.message, mistake.remedy));
  return undefined;
}

function parseMembers(group: Entries, at: Place, findings: Finding[]): WrittenStep[] {
  const list = group.get('steps');
  const members = parseSteps(list, at, findings);
  if (Array.isArray(list?.value) && list.value.length === 0) {
    findings.push(error('PIPELINE-001', list.at, 'A group has no steps.', 'Add one, or remove the group.'));
  }
  for (const inner of members.filter(({ kind }) => kind === 'group')) {
    findings.push(error('PIPELINE-001', inner.at, 'A group cannot be inside a group.', 'Move it out.'));
  }
  return members;
}

/** A step may be a bare word, a map, or a map below the word for its kind. */
function unfold(item: Tree): { kind: Kind; entries: Entries } | undefined {
  const bare = KINDS.get(textOf(item) ?? '');
  if (bare === 'wait' || bare === 'block' || bare === 'input') return { kind: bare, entries: new Map() };
  const outer = entriesOf(item);
  if (!outer) return undefined;
  const word = [...KINDS.keys()].find((each) => outer.has(each)) ?? 'command';
  const inner = outer.size === 1 && word !== 'plugins' && word !== 'group' ? entriesOf(outer.get(word)) : undefined;
  // `command: echo a: b` is no nested step, but a command that lacks its quotes.
  const entries = new Map(inner && ![...inner.keys()].some((key) => key.includes(' ')) ? inner : outer);
  const kind = KINDS.get(textOf(entries.get('type')) ?? '') ?? KINDS.get(word) ?? 'command';
  if (kind === 'wait') entries.delete('waiter');
  const dependsOn = entries.get('depends_on');
  if (dependsOn?.value === null) entries.set('depends_on', { at: dependsOn.at, value: [] });
  return { kind, entries };
}

interface Mistake {
  key: string;
  message: string;
  remedy: string;
}

function mistakeIn(step: WrittenStep): Mistake | undefined {
  if (step.kind !== 'group' && step.attributes.branches !== undefined && step.attributes.if !== undefined) {
    return { key: 'branches', message: 'branches and if exclude each other.', remedy: 'Test build.branch in the if.' };
  }
  if (step.kind === 'trigger' && !step.attributes.trigger) {
    return { key: 'trigger', message: 'trigger is missing.', remedy: 'Name the pipeline to start.' };
  }
  return step.kind === 'command' ? mistakeInCommand(step.attributes) : undefined;
}

function mistakeInCommand(step: Attributes<'command'>): Mistake | undefined {
  if (step.command !== undefined && step.commands !== undefined) {
    return { key: 'commands', message: 'command and commands exclude each other.', remedy: 'Put them in one list.' };
  }
  if ((step.concurrency === undefined) !== (step.concurrency_group === undefined)) {
    const key = step.concurrency ? 'concurrency' : 'concurrency_group';
    return { key, message: 'concurrency and concurrency_group need each other.', remedy: 'Add the other one.' };
  }
  if (step.matrix && step.parallelism !== undefined) {
    return { key: 'parallelism', message: 'matrix and parallelism exclude each other.', remedy: 'Remove one.' };
  }
  const message = step.matrix && matrixMistake(step);
  return message ? { key: 'matrix', message, remedy: 'Correct the matrix.' } : undefined;
}
