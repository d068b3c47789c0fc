import { existsSync } from 'node:fs';
import { readdir, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SettingsError } from '../../../config/settings/environment.ts';
import { LastingFault } from '../../../lib/faults.ts';
import { isGenerated, type Output, planOutputs } from '../../../pipelines/cue/generate.ts';
import { importPipelines } from '../../../pipelines/cue/import.ts';
import { here, readStart } from '../../../pipelines/definition/workplace.ts';

const USUAL_DIRECTORIES = ['.expeditor', '.buildkite'];

const DRIFT: Record<Output['state'], string> = {
  current: 'is current',
  changed: 'differs from its CUE',
  missing: 'is missing',
  orphaned: 'was generated, but its CUE is gone',
};

export async function importYaml(paths: string[], options: { json?: boolean; force?: boolean }): Promise<void> {
  const files = (await Promise.all(orUsual(paths).map(pipelinesAt))).flat();
  if (files.length === 0) throw new LastingFault('There is no YAML file with steps to import. Name one.');
  const imported = await importPipelines([...new Set(files)], here(), options.force);
  if (options.json) return console.log(JSON.stringify({ imported }, null, 2));
  for (const { file, cue, keptComments } of imported) {
    console.log(`Wrote ${cue} from ${file}${keptComments ? '' : ', without its comments and anchors'}.`);
  }
  console.error('From now on edit the CUE, and run "expeditor pipeline generate".');
}

export async function generateYaml(paths: string[], options: { json?: boolean; check?: boolean }): Promise<void> {
  const outputs = await planOutputs(orUsual(paths), here());
  if (outputs.length === 0)
    throw new LastingFault('There is no pipeline in CUE here. Run "expeditor pipeline import".');
  const stale = outputs.filter(({ state }) => state !== 'current');
  if (!options.check) for (const { file, text } of stale) await (text ? writeFile(file, text) : rm(file));
  if (options.json)
    console.log(JSON.stringify({ files: outputs.map(({ file, state }) => ({ file, state })) }, null, 2));
  else for (const output of outputs) console.log(describe(output, !options.check));
  if (options.check && stale.length > 0) {
    const files = stale.map(({ file }) => file).join(', ');
    throw new LastingFault(`Out of date: ${files}. Make the change in the CUE, and run "expeditor pipeline generate".`);
  }
}

function describe({ file, state, text }: Output, isWritten: boolean): string {
  return isWritten && state !== 'current' ? `${text ? 'Wrote' : 'Removed'} ${file}.` : `${file} ${DRIFT[state]}.`;
}

function orUsual(paths: string[]): string[] {
  const missing = paths.find((path) => !existsSync(path));
  if (missing !== undefined) throw new SettingsError(`${missing} does not exist. Name a file or a directory.`);
  return paths.length > 0 ? paths : USUAL_DIRECTORIES.filter(existsSync);
}

/** A directory stands for those of its YAML files that have steps and were written by hand. */
async function pipelinesAt(path: string): Promise<string[]> {
  if (!(await stat(path)).isDirectory()) return [path];
  const entries = await readdir(path, { withFileTypes: true });
  const files = entries
    .filter((each) => each.isFile() && /\.ya?ml$/.test(each.name))
    .map(({ name }) => join(path, name));
  const texts = await Promise.all(files.map(async (file) => String(await readStart(file))));
  return files.filter((_, index) => /^\ufeff?steps:/m.test(texts[index] ?? '') && !isGenerated(texts[index] ?? ''));
}
