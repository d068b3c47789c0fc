import type { Config } from '../config/schema.ts';
import { childOf, textOf } from '../config/tree.ts';
import { parseYamlFile } from '../config/yaml-file.ts';
import type { Checkout } from '../pipelines/definition/types.ts';
import type { Repository } from '../release/repositories/repository.ts';

/** Where to learn what a project builds, when no build has reported it. */
export interface Sources {
  repository: Repository;
  config: Config;
  files: Pick<Checkout, 'read'>;
}

/** One definition's value for a key, or for a path of keys. */
export type Definition = (...keys: string[]) => string | undefined;

/** The definitions of the project's Docker or Habitat pipelines. */
export async function definitionsOf({ config, files }: Sources, kind: 'docker' | 'habitat'): Promise<Definition[]> {
  const paths = config.pipelines.map(({ definition }) => definition);
  const definitions: Definition[] = [];
  for (const file of new Set(paths.filter((path) => path.replace(/\.ya?ml$/, '').endsWith(`.${kind}`)))) {
    const bytes = await files.read(file);
    const tree = bytes && parseYamlFile({ file }, bytes).tree;
    if (bytes) definitions.push((...keys) => textOf(childOf(tree, ...keys)));
  }
  return definitions;
}
