import { posix } from 'node:path';
import { z } from 'zod';
import { LastingFault } from '../../../lib/faults.ts';
import { sha256Of } from '../../../lib/sha256.ts';
import { yamlDocument } from '../../../lib/yaml.ts';
import type { FileEdit, Progress, Unit } from '../ecosystems/types.ts';
import { yamlFields } from '../syntax/yaml.ts';
import type { Edit, Texts } from '../types.ts';
import { applyEdits, fieldsAt, tables } from '../values.ts';

const text = z.coerce.string().optional();

/** In the order in which Helm writes them out for the digest. */
const dependency = z.object({
  name: text,
  version: text,
  repository: z.string().default(''),
  condition: text,
  tags: z.array(z.coerce.string()).optional(),
  enabled: z.boolean().optional(),
  'import-values': z.array(z.union([z.string(), z.object({ child: text, parent: text })])).optional(),
  alias: text,
});

const chart = z.object({ dependencies: z.array(dependency) });

/** `Chart.lock` has each dependency's exact version, and a digest of both files' lists that Helm checks before a build. */
export function chartLockEdits(files: Texts, progress: Progress): FileEdit[] {
  return progress.units.flatMap((unit) => {
    const file = posix.join(unit.path, 'Chart.lock');
    const lock = files.get(file);
    if (lock === undefined || !unit.links.some(({ to }) => progress.moved.has(to))) return [];
    const manifest = files.get(unit.manifest) ?? '';
    const fields = yamlFields(lock);
    const versions = tables(fieldsAt(fields, 'dependencies', '*', '*')).flatMap((table): Edit | [] => {
      const [version, sibling] = [
        table.get('version'),
        siblingOf(unit, table.get('name')?.text, table.get('repository')?.text),
      ];
      const move = sibling && progress.moved.get(sibling);
      return version && move && version.text.replace(/^v/, '') !== move.version
        ? { ...version, to: /^v?/.exec(version.text)?.[0] + move.version }
        : [];
    });
    const ranges = progress.rewrites
      .filter(({ from }) => from === unit)
      .map(({ link, range }) => ({ ...link, to: range }));
    // For a chart with no repository, the lock file repeats the range.
    const copied = tables(fieldsAt(fields, 'dependencies', '*', '*')).flatMap((table): Edit | [] => {
      const [version, range] = [table.get('version'), ranges.find(({ name }) => name === table.get('name')?.text)];
      return version && range && !table.get('repository')?.text ? { ...version, to: range.to } : [];
    });
    const edits = [...versions, ...copied];
    const [digest] = fieldsAt(fields, 'digest');
    if (!digest || edits.length + ranges.length === 0) return [];
    const [before, after] = [
      [manifest, lock],
      [applyEdits(manifest, ranges), applyEdits(lock, edits)],
    ];
    if (digestOf(before, lock) !== digest.text) {
      throw new LastingFault(
        `${file} does not match ${unit.manifest}, so it cannot be made to follow. Run helm dependency update there, commit the result, then retry the run.`,
      );
    }
    return [...edits, { ...digest, to: digestOf(after, lock) }].map((edit) => ({ ...edit, file }));
  });
}

function siblingOf({ links }: Unit, name: string | undefined, repository = ''): Unit | undefined {
  return repository.startsWith('file://') ? links.find((link) => link.name === name)?.to : undefined;
}

function digestOf(texts: string[], lock: string): string {
  const locked = dependenciesIn(lock);
  const lists = texts.map(dependenciesIn).map((list) =>
    // Helm has put its address in place of a repository's alias by then.
    list.map((each, at) =>
      /^(?:@|alias:)/.test(each.repository) ? { ...each, repository: locked[at]?.repository } : each,
    ),
  );
  const json = JSON.stringify(lists, (key, value) =>
    key !== 'repository' && (!value || value.length === 0) ? undefined : value,
  );
  const asGoWrites = json.replace(/[<>&]/g, (sign) => `\\u00${sign.charCodeAt(0).toString(16)}`);
  return `sha256:${sha256Of(asGoWrites)}`;
}

function dependenciesIn(yaml: string): z.output<typeof dependency>[] {
  return chart.safeParse(yamlDocument(yaml).toJS()).data?.dependencies ?? [];
}
