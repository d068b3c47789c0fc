import { existsSync, readFileSync } from 'node:fs';
import { isAbsolute, relative } from 'node:path';
import type { z } from 'zod';
import { type Finding, isError, type Place } from '../../config/findings.ts';
import { describePath, nearestTo, type Tree, toData } from '../../config/tree.ts';
import { describeIssue, keysKnownTo } from '../../config/values.ts';
import { parseYamlFile } from '../../config/yaml-file.ts';
import { LastingFault, messageOf } from '../../lib/faults.ts';
import { didYouMean } from '../../lib/suggest.ts';
import type { PlaceOf } from './types.ts';

type Issue = z.core.$ZodIssue;

export type Warn = (message: string) => void;

export function where({ file, line }: Place): string {
  return line > 0 ? `${file}:${line}` : file;
}

/** A mistake that a line of the project file or of a recipe is to blame for. */
export class RecipeFault extends LastingFault {
  constructor(at: Place, message: string) {
    super(`${where(at)}: ${message}`);
  }
}

/** The shorter way to name a file to a person. */
export function shown(path: string): string {
  const near = relative('.', path) || '.';
  return near.startsWith('..') || isAbsolute(near) ? path : near;
}

/** The file that `stem` names with either of YAML's endings. */
export function findYaml(stem: string): string | undefined {
  return [`${stem}.yml`, `${stem}.yaml`].find((file) => existsSync(file));
}

export function readDocument(file: string, warn: Warn): Tree {
  const { tree, findings } = parseYamlFile({ file: shown(file) }, readBytes(file));
  const describe = (finding: Finding): string => `${where(finding)}: ${finding.message} ${finding.remedy}`;
  if (!tree) throw new LastingFault(findings.filter(isError).map(describe).join('\n'));
  for (const finding of findings) warn(describe(finding));
  return tree;
}

function readBytes(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (cause) {
    throw new LastingFault(`${shown(file)} cannot be read (${messageOf(cause)}). Check that it is a file of yours.`);
  }
}

export function placesIn(tree: Tree): PlaceOf {
  return (...keys) => nearestTo(tree, keys).at;
}

/** Throws every mistake at once, each with its line. */
export function parse<Schema extends z.ZodType>(schema: Schema, tree: Tree): z.output<Schema> {
  const result = schema.safeParse(toData(tree), { error: describeIssue });
  if (result.success) return result.data;
  const lines = result.error.issues.flatMap(narrow).map((issue) => {
    const known = keysKnownTo(issue) ?? [];
    const remedy = known.length > 0 ? remedyForKey(String(issue.path.at(-1)), known) : '';
    return `${where(nearestTo(tree, issue.path).at)}: ${describePath(issue.path) || 'The file'} ${issue.message}.${remedy}`;
  });
  throw new LastingFault(lines.join('\n'));
}

/** YAML reads the command `echo note: done` as a map. */
function remedyForKey(key: string, known: string[]): string {
  const otherwise = /\s/.test(key) ? ' A command that holds a colon and a space needs quotes.' : ' Remove it.';
  return didYouMean(key, known) || otherwise;
}

/** Of a value that may be text or a map, only the complaints about the form that was chosen are of use. */
function narrow(issue: Issue): Issue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const isOtherForm = ({ code, path }: Issue): boolean =>
    path.length === 0 && (code === 'invalid_type' || code === 'invalid_union');
  const chosen = issue.errors.find((issues) => !issues.some(isOtherForm)) ?? issue.errors[0] ?? [];
  if (chosen.length === 0 || issue.message !== 'Invalid input') return [issue];
  return chosen.flatMap((inner) => narrow({ ...inner, path: [...issue.path, ...inner.path] }));
}
