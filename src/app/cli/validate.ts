import { readFile, realpath, stat } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { validateProject } from '../../actions/catalog.ts';
import { defaultCompat } from '../../config/default-compat.ts';
import { SettingsError } from '../../config/environment.ts';
import { type Finding, fileOf, isError } from '../../config/findings.ts';
import type { ReadFile } from '../../config/load.ts';
import { staysInRepository } from '../../config/values.ts';

export async function validate(directory: string | undefined, options: { json?: boolean }): Promise<void> {
  const { findings } = await validateProject(await filesIn(directory ?? '.'), { compat: defaultCompat() });
  if (options.json) console.log(JSON.stringify({ findings: findings.map(toJson) }, null, 2));
  else console.log([...findings.map(toText), summarize(findings)].join('\n\n'));
  if (findings.some(isError)) process.exitCode = 1;
}

/** Like the server, it sees only files, and follows no link out of the repository. */
async function filesIn(directory: string): Promise<ReadFile> {
  if (!(await stat(directory).catch(() => undefined))?.isDirectory()) {
    throw new SettingsError(`${directory} is not a directory. Name the root of a repository.`);
  }
  const root = await realpath(directory);
  return async (path) => {
    const target = await realpath(join(root, path)).catch(() => undefined);
    const isFit = target && staysInRepository(relative(root, target)) && (await stat(target)).isFile();
    return isFit ? readFile(target) : undefined;
  };
}

/** Many tools show only `message`, so it ends with the remedy. */
function toJson(finding: Finding): Finding {
  return { ...finding, message: `${finding.message} ${finding.remedy}` };
}

function toText(finding: Finding): string {
  const { line, column, severity, code, message, remedy, excerpt } = finding;
  const heading = `${fileOf(finding)}:${line}:${column}: ${severity} ${code}: ${message}`;
  const pointer = `${excerpt?.slice(0, column - 1).replace(/[^\t]/g, ' ')}^`;
  const quotation = excerpt ? [`  ${line} | ${excerpt}`, `  ${' '.repeat(String(line).length)} | ${pointer}`] : [];
  return [heading, ...quotation, `  ${remedy}`].join('\n');
}

function summarize(findings: Finding[]): string {
  const errors = findings.filter(isError).length;
  const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;
  if (findings.length === 0) return 'The config is valid.';
  const warnings = count(findings.length - errors, 'warning');
  return errors > 0 ? `${count(errors, 'error')}, ${warnings}.` : `The config is valid, with ${warnings}.`;
}
