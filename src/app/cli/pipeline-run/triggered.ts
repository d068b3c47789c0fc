import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { defaultCompat } from '../../../config/settings/default-compat.ts';
import { LastingFault } from '../../../lib/faults.ts';
import type { Variables } from '../../../pipelines/definition/types.ts';

/** The pipeline that a trigger step names: one of the project's config, or else a file with that name. */
export async function findTriggered(name: string, from: string): Promise<{ file: string; env: Variables }> {
  const { loadProjectConfig } = await import('../../../actions/catalog.ts');
  const loaded = await loadProjectConfig((path) => readFile(path).catch(() => undefined), { compat: defaultCompat() });
  const declared = (loaded.state === 'loaded' ? loaded.config.pipelines : []).find((each) => each.name === name);
  if (declared) return { file: declared.definition, env: declared.env };
  const stem = name.replaceAll('/', '_');
  const files = ['.expeditor', dirname(from), '.buildkite'].flatMap((directory) =>
    [`${stem}.pipeline.yml`, `pipeline.${stem}.yml`, `${stem}.yml`].map((each) => join(directory, each)),
  );
  const file = files.find((each) => existsSync(each));
  if (file) return { file, env: {} };
  throw new LastingFault(`There is no pipeline ${name} here. Declare it in the config, or write ${files[0]}.`);
}
