import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import { LastingFault, messageOf } from '../../lib/faults.ts';
import { decodeText } from '../../lib/text-file.ts';

const optionalText = z
  .string()
  .nullish()
  .transform((value) => value ?? undefined);

const entrySchema = z.object({
  /** For git, the commit. */
  locked_version: optionalText,
  /** The recipe's source, such as `{url, sha256}`, `{git}` or `{path}`. */
  locked_source: z
    .record(z.string(), z.unknown())
    .nullish()
    .transform((source) => source ?? undefined),
  source_type: z
    .enum(['url', 'git', 'path', 'file', 'project_local'])
    .nullish()
    .transform((type) => type ?? undefined),
  /** The version as it was asked for. */
  described_version: optionalText,
  license: optionalText,
});

const schema = z.object({
  manifest_format: z.literal([1, 2], 'must be 1 or 2'),
  software: z
    .record(
      z.string(),
      z.preprocess((entry) => entry ?? {}, entrySchema),
    )
    .nullish()
    .transform((software) => software ?? {}),
  build_version: optionalText,
  build_git_revision: optionalText,
  license: optionalText.transform((license) => license ?? 'Unspecified'),
});

/** `version-manifest.json`, in either of Omnibus's formats. What is null or missing there is undefined here. */
export type Manifest = z.output<typeof schema>;
export type ManifestEntry = z.output<typeof entrySchema>;

export async function readManifest(file: string): Promise<Manifest> {
  const bytes = await readFile(file).catch((error: unknown) => {
    throw new LastingFault(`The manifest ${file} cannot be read (${messageOf(error)}). Check its path.`);
  });
  return parseManifest(bytes, file);
}

export function parseManifest(bytes: Uint8Array, file: string): Manifest {
  const refuse = (cause: string): LastingFault =>
    new LastingFault(`${file} is not a version manifest: ${cause}. \`expeditor package manifest\` writes one.`);
  let json: unknown;
  try {
    json = JSON.parse(decodeText(bytes).text);
  } catch (error) {
    throw refuse(messageOf(error));
  }
  const { data, error } = schema.safeParse(json);
  if (data) return data;
  throw refuse(error.issues.map(({ path, message }) => `${path.join('.') || 'its top level'}: ${message}`).join('; '));
}
