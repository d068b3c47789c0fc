import { z } from 'zod';
import { describeFinding, isError } from '../../config/findings.ts';
import { childOf, entriesOf, itemsOf, textOf } from '../../config/tree.ts';
import { section } from '../../config/values.ts';
import { parseYamlFile } from '../../config/yaml-file.ts';
import { LastingFault } from '../../lib/faults.ts';
import { shellWord } from '../../lib/shell.ts';
import type { Checkout } from '../definition/types.ts';
import { text } from '../definition/values.ts';
import { dockerKey } from '../published.ts';
import { type Generator, path, script } from './generator.ts';

export const DEFAULT_DOBI_FILE = 'dobi.yaml';

const schema = section({
  image_registry: text.pipe(z.string().regex(/^\w[\w.:/-]*$/, 'must be a registry or an organization')).optional(),
  dobi_file: path.default(DEFAULT_DOBI_FILE),
});

/** One of dobi's `image=NAME` resources. Its repository and tags may hold dobi's variables. */
interface Image {
  name: string;
  repository: string;
  tags: string[];
}

const VARIABLE = /\{env\.([A-Za-z_]\w*)(?::([\w.:/-]*))?\}/g;

export const docker: Generator<z.output<typeof schema>> = {
  telltale: 'image_registry',
  schema,
  async steps({ image_registry: registry, dobi_file: file }, checkout) {
    const images = await readImages(file, checkout);
    const tasks = images.flatMap(({ name }) => [`${name}:build`, `${name}:push`]).map(shellWord);
    const commands = script(
      '[ -n "$VERSION" ] || VERSION=$(printenv EXPEDITOR_VERSION || cat VERSION || echo latest)',
      'export VERSION',
      ['dobi --filename', shellWord(file), ...tasks].join(' '),
      ...images.flatMap(reportsOf),
    );
    const env = registry ? { IMAGE_REGISTRY: registry } : {};
    return [{ label: 'Build and push images', key: 'dobi', commands, env, expeditor: { executor: 'linux' } }];
  },
};

/** Those that are built here, and not only pulled. With none, dobi runs its default task. */
export async function readImages(file: string, checkout: Pick<Checkout, 'read'>): Promise<Image[]> {
  const { tree, findings } = parseYamlFile({ file }, (await checkout.read(file)) ?? new Uint8Array());
  const mistake = findings.find(isError);
  if (mistake) throw new LastingFault(describeFinding(mistake));
  return [...(entriesOf(tree) ?? [])].flatMap(([key, resource]) => {
    const name = /^image=(\w[\w.-]*)$/.exec(key)?.[1];
    const repository = textOf(childOf(resource, 'image'));
    if (!name || !repository || !['context', 'dockerfile', 'steps'].some((each) => childOf(resource, each))) return [];
    const tags = itemsOf(childOf(resource, 'remote-tags') ?? childOf(resource, 'tags')).flatMap(
      (tag) => textOf(tag) ?? [],
    );
    return [{ name, repository, tags }];
  });
}

export function repositoryOf({ repository }: Image, variable: (name: string) => string | undefined): string {
  return repository.replace(VARIABLE, (written, name, fallback) => variable(name) ?? fallback ?? written);
}

/** Of dobi's variables, the shell knows only `{env.NAME}`. A tag with any other is pushed, but not reported. */
function reportsOf({ name, repository, tags }: Image): string[] {
  return tags.flatMap((tag, index) => {
    const written = /[:/]/.test(tag.replace(VARIABLE, '')) ? tag : `${repository}:${tag}`;
    if (!/^[\w.:/-]*$/.test(written.replace(VARIABLE, ''))) return [];
    return [
      `image="${written.replace(VARIABLE, (_, variable, fallback = '') => `\${${variable}:-${fallback}}`)}"`,
      `digest=$(docker inspect --format '{{index .RepoDigests 0}}' "$image")`,
      `buildkite-agent meta-data set ${dockerKey(`${name}:${index}`)} "$image@\${digest#*@}"`,
    ];
  });
}
