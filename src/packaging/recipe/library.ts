import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { childOf, itemsOf, type Tree, textOf } from '../../config/tree.ts';
import { didYouMean } from '../../lib/suggest.ts';
import { findYaml, RecipeFault, shown } from './document.ts';
import type { Need } from './types.ts';

/** The directories of recipes. The first that has a name wins. */
export class Library {
  readonly #directories: string[];

  constructor(directory: string, project: Tree) {
    const shared = itemsOf(childOf(project, 'software_dirs')).flatMap((item) => {
      const path = resolve(directory, textOf(item) ?? '');
      if (existsSync(path)) return [path, join(path, 'software')];
      throw new RecipeFault(item.at, `The directory ${shown(path)} does not exist. Correct software_dirs.`);
    });
    this.#directories = [join(directory, 'software'), ...shared];
  }

  find(name: string): string | undefined {
    return this.#directories.map((directory) => findYaml(join(directory, name))).find(Boolean);
  }

  require({ name, at }: Need, wantedBy: string): string {
    const file = this.find(name);
    if (file) return file;
    const files = this.#directories.filter((each) => existsSync(each)).flatMap((each) => readdirSync(each));
    const names = files.flatMap((each) => /^(.+)\.ya?ml$/.exec(each)?.[1] ?? []);
    const remedy = `Write ${shown(join(this.#directories[0] ?? '', `${name}.yml`))}, or add its directory to software_dirs.`;
    throw new RecipeFault(at, `${wantedBy} needs ${name}, an unknown component.${didYouMean(name, names)} ${remedy}`);
  }
}
