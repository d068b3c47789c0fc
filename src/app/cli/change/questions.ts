import { createInterface } from 'node:readline';
import { SettingsError } from '../../../config/settings/environment.ts';
import { LastingFault } from '../../../lib/faults.ts';
import { lendTerminal } from '../../../lib/progress.ts';
import { harmless } from '../../../lib/text.ts';
import type { ChangesetLevel } from '../../../release/changes/changeset.ts';
import type { Component } from '../../../release/component.ts';
import { componentCalled, LEVELS, type Levels } from './levels.ts';

/** Resolves with nothing if the input has ended. */
export type Prompt = (text: string) => Promise<string | undefined>;

const MOST_OFFERED = 20;

/** The questions go to standard error, which leaves standard output to the result. */
export async function atTerminal(ask: (prompt: Prompt) => Promise<void>): Promise<void> {
  const reader = createInterface({ input: process.stdin, terminal: false });
  const lines = reader[Symbol.asyncIterator]();
  const prompt: Prompt = async (text) => {
    process.stderr.write(text);
    return (await lines.next()).value;
  };
  await lendTerminal(() => ask(prompt)).finally(() => reader.close());
}

export async function askForLevels(
  levels: Levels,
  components: Component[],
  changed: Component[],
  prompt: Prompt,
): Promise<void> {
  const chosen = components.length === 1 ? components : await askForPackages(components, changed, prompt);
  let usual: ChangesetLevel = 'patch';
  for (const { name } of chosen) {
    usual = await askUntilFit(prompt, `${harmless(name)}: major, minor or patch? [${usual}] `, (typed) =>
      levelIn(typed || usual),
    );
    levels.set(name, usual);
  }
}

function askForPackages(components: Component[], changed: Component[], prompt: Prompt): Promise<Component[]> {
  const offered = [...new Set([...changed, ...components])].slice(0, Math.max(MOST_OFFERED, changed.length));
  const lines = offered.map(
    ({ name }, index) =>
      `${String(index + 1).padStart(4)}  ${harmless(name)}${index < changed.length ? ' (changed)' : ''}\n`,
  );
  const more =
    components.length > offered.length ? `      and ${components.length - offered.length} more, by name\n` : '';
  const question = `Which packages, by number or name?${changed.length > 0 ? ' [those changed]' : ''} `;
  const read = (typed: string): Component[] => {
    const words = typed.split(/[\s,]+/).filter(Boolean);
    if (words.length + changed.length === 0) throw new SettingsError('Choose at least one.');
    const chosen = words.map(
      (word) => (/^\d+$/.test(word) && offered[Number(word) - 1]) || componentCalled(word, components),
    );
    return words.length === 0 ? changed : [...new Set(chosen)];
  };
  return askUntilFit(prompt, question, read, lines.join('') + more);
}

function levelIn(typed: string): ChangesetLevel {
  const [level, ...others] = LEVELS.filter((each) => each.startsWith(typed.toLowerCase()));
  if (level && others.length === 0) return level;
  throw new SettingsError('Type major, minor or patch.');
}

export async function askForMessage(prompt: Prompt): Promise<string> {
  const required = (typed: string): string => {
    if (typed === '') throw new SettingsError('The changelog needs some words.');
    return typed;
  };
  const lines = [await askUntilFit(prompt, 'What should the changelog say? End with an empty line.\n> ', required)];
  for (let line = await prompt('> '); line?.trim(); line = await prompt('> ')) lines.push(line);
  return lines.join('\n');
}

async function askUntilFit<Answer>(
  prompt: Prompt,
  question: string,
  read: (typed: string) => Answer,
  introduction = '',
): Promise<Answer> {
  for (let above = introduction; ; ) {
    const typed = await prompt(above + question);
    if (typed === undefined) throw new LastingFault('The input ended, so no changeset was written.');
    try {
      return read(typed.trim());
    } catch (fault) {
      if (!(fault instanceof SettingsError)) throw fault;
      above = `${fault.message}\n`;
    }
  }
}
