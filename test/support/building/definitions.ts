import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { expect } from 'vitest';
import { checkPipeline } from '../../../src/pipelines/definition/check.ts';
import { expandPipeline } from '../../../src/pipelines/definition/expand.ts';
import { readPipeline } from '../../../src/pipelines/definition/index.ts';
import { storedPipeline } from '../../../src/pipelines/definition/types.ts';
import { corpusPath, hasCorpus } from '../corpus.ts';
import { execute, temporaryDirectory } from '../system.ts';

/** The server stores what it reads, so each pipeline must also come back whole from JSON. */
export async function read(text, options = {}) {
  const pipeline = await readPipeline(text, { file: 'p.yml', environment: {}, ...options });
  const stored = JSON.parse(JSON.stringify(pipeline));
  expect(storedPipeline.parse(stored)).toEqual(stored);
  return pipeline;
}

export const checkoutWith = (files, changed?) => ({
  read: async (path) => (path in files ? Buffer.from(files[path]) : undefined),
  changedPaths: async () => changed,
});

/** `yaml` is absent if the definition has an error. */
export async function expand(text, { file = 'p.yml', checkout = undefined, ...options } = {}) {
  const { findings, read } = await checkPipeline(text, { file, checkout });
  const yaml = read && expandPipeline(read.tree, { isPublic: false, ...options }, findings).yaml;
  const errors = findings.filter(({ severity }) => severity === 'error');
  return { yaml: errors.length > 0 ? undefined : yaml, findings, errors };
}

/** A directory with these files, whose `bin/` comes first on the PATH of what is run in it. */
export function directoryWith(files) {
  const directory = temporaryDirectory();
  const write = (path, text) => {
    mkdirSync(dirname(join(directory, path)), { recursive: true });
    writeFileSync(join(directory, path), text, { mode: path.startsWith('bin/') ? 0o755 : 0o644 });
  };
  for (const [path, text] of Object.entries(files)) write(path, text);
  const PATH = join(directory, 'bin') + delimiter + process.env.PATH;
  const run = (program, args, env = {}) => execute(program, args, { cwd: directory, env: { PATH, ...env } });
  const expeditor = (args, env?) => run(process.execPath, [resolve('dist/main.js'), ...args], env);
  return { directory, write, run, expeditor };
}

/** The paths, below the corpus's `configs`, of its pipeline definitions. */
export const realDefinitions = (hasCorpus ? readdirSync(corpusPath('configs'), { recursive: true }) : [])
  .map(String)
  .filter((path) => /\.ya?ml$/.test(path) && !/config[^/]*$/.test(path))
  .sort();
