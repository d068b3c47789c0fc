import { existsSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, parse, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { isError } from '../../config/findings.ts';
import { childOf, entriesOf, mapOf, type Tree, toData } from '../../config/tree.ts';
import { parseYamlFile } from '../../config/yaml-file.ts';
import { LastingFault } from '../../lib/faults.ts';
import { checkPipeline } from '../definition/check.ts';
import { faultOf } from '../definition/index.ts';
import { PIPELINE_KEYS } from '../definition/schema.ts';
import { toTypedData } from '../definition/values.ts';
import { readStart, type Workplace } from '../definition/workplace.ts';
import { CueRefusal, cue } from './command.ts';
import { exportPipelines, PIPELINE_NAME } from './export.ts';
import { PACKAGE, SCHEMA, SCHEMA_FILE } from './schema.ts';

export interface Imported {
  file: string;
  cue: string;
  /** False if only the file's data could be carried over. */
  keptComments: boolean;
}

type Conversion = Imported & { text: string };

/** Writes `NAME.cue` beside each `NAME.yml`, and the schema where it is missing. Unless all convert, it writes none. */
export async function importPipelines(files: string[], place: Workplace, force = false): Promise<Imported[]> {
  const conversions: Conversion[] = [];
  for (const file of files) {
    const { dir, name } = parse(file);
    const target = join(dir, `${name}.cue`);
    if (!PIPELINE_NAME.test(name))
      throw new LastingFault(`${file} needs a name of letters, digits, _, . and -. Rename it.`);
    if (!force && existsSync(resolve(place.directory, target))) {
      throw new LastingFault(`${target} exists already. Edit that, or replace it with --force.`);
    }
    conversions.push({ file, cue: target, ...(await convert(file, name, place)) });
  }
  for (const { cue: target, text } of conversions) {
    const path = resolve(place.directory, target);
    const schema = join(dirname(path), SCHEMA_FILE);
    await writeFile(path, text);
    if (!existsSync(schema)) await writeFile(schema, SCHEMA);
  }
  return conversions.map(({ text: _, ...imported }) => imported);
}

/** `cue` keeps comments, but may read YAML otherwise than we do. Then it is given the data as we read it. */
async function convert(
  file: string,
  name: string,
  place: Workplace,
): Promise<Pick<Conversion, 'text' | 'keptComments'>> {
  const bytes = await readStart(resolve(place.directory, file));
  const tree = await stepsFile(file, bytes);
  const scratch = await mkdtemp(join(tmpdir(), 'expeditor-cue-'));
  const attempt = async (input: string, content: string | Uint8Array): Promise<string> => {
    const [source, target, schema] = [join(scratch, input), join(scratch, `${name}.cue`), join(scratch, SCHEMA_FILE)];
    await writeFile(source, content);
    const text = await cue(place, 'import', source, '-p', PACKAGE, '-l', '"pipelines"', '-l', `"${name}"`, '-o', '-');
    await Promise.all([writeFile(target, text), writeFile(schema, SCHEMA)]);
    const yaml = (await exportPipelines([target, schema], place)).get(name) ?? '';
    const back = parseYamlFile({ file }, Buffer.from(yaml)).tree;
    if (back && isDeepStrictEqual(toData(back), toData(tree))) return text;
    throw new CueRefusal(`${file} does not come back from CUE as it was. Try a newer cue.`);
  };
  try {
    return { text: await attempt('pipeline.yml', bytes), keptComments: true };
  } catch (cause) {
    if (!(cause instanceof CueRefusal)) throw cause;
    return { text: await attempt('pipeline.json', JSON.stringify(toTypedData(tree), null, 2)), keptComments: false };
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** Without the keys that only hold anchors. */
async function stepsFile(file: string, bytes: Uint8Array): Promise<Tree> {
  const { findings } = await checkPipeline(bytes, { file, isUpload: true });
  if (findings.some(isError)) throw faultOf(findings);
  const { tree } = parseYamlFile({ file }, bytes);
  if (!tree || !childOf(tree, 'steps'))
    throw new LastingFault(`${file} has no "steps", and only such files are imported.`);
  return mapOf(
    tree.at,
    [...(entriesOf(tree) ?? [])].filter(([key]) => PIPELINE_KEYS.includes(key)),
  );
}
