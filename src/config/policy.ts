import { readFileSync } from 'node:fs';
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { z } from 'zod';
import { messageOf } from '../release/faults.ts';
import { matchesGlob } from '../release/glob.ts';
import { didYouMean } from '../release/suggest.ts';
import { decodeText } from '../release/text-file.ts';
import { SettingsError } from './environment.ts';

/** What one project may do beyond its own repository. Each list holds globs. */
export interface Grants {
  /** Vault paths and accounts. */
  secrets: string[];
  /** Those that unmerged code may read. */
  pullRequestSecrets: string[];
  /** For a script's own Vault token. */
  vaultPolicies: string[];
  /** Names that it may publish with the server's credentials. */
  publishes: string[];
  /** Hosts that it may notify although their address is not public. */
  privateEndpoints: string[];
  /** Private repositories whose files its scripts may read. */
  reads: string[];
  containers: boolean | 'privileged';
}

/** The operator's word on what repositories may not grant themselves. */
export interface Policy {
  /** The accounts whose repositories are served, in lower case. Absent if all are. */
  owners: string[] | undefined;
  /** All that the entries which match `owner/name:branch` grant, taken together. */
  grantsOf(project: string): Grants;
}

const list = (item = z.string('must be text').min(1, 'must not be empty')): z.ZodType<string[]> =>
  z
    .preprocess((value) => (typeof value === 'string' ? [value] : (value ?? [])), z.array(item, 'must be a list'))
    .default([]);

const entrySchema = z.strictObject(
  {
    secrets: list(),
    pull_request_secrets: list(),
    vault_policies: list(),
    publishes: list(),
    private_endpoints: list(
      z.string('must be text').regex(/^[^/\s]+$/, 'must be a host such as ci.internal, not a URL'),
    ),
    reads: list(
      z.string('must be text').regex(/^[^\s:]*[/*][^\s:]*$/, 'must be a repository such as acme/docs or acme/*'),
    ),
    containers: z.literal([true, false, 'privileged'], 'must be true, false or privileged').default(false),
  },
  'must be a map of grants',
);

const policySchema = z.strictObject(
  {
    owners: z
      .array(z.string('must be text').regex(/^[\w.-]+$/, "must be an account's name"), 'must be a list')
      .optional(),
    projects: z
      .record(z.string().regex(/:|\*$/), entrySchema.nullable(), {
        error: ({ code }) =>
          code === 'invalid_key' ? 'must name a branch too, as in "acme/agent:*"' : 'must be a map of projects',
      })
      .nullish(),
  },
  'must be a map with the keys owners and projects',
);

type Entry = z.output<typeof entrySchema>;

/** Without a file, no project has any grant. */
export function readPolicy(file: string | undefined): Policy {
  return file === undefined ? toPolicy({}) : parsePolicy(file, readText(file));
}

/** Stricter than a config: a key that is misspelt or repeated here would grant what nobody meant. */
export function parsePolicy(file: string, text: string): Policy {
  const lineCounter = new LineCounter();
  const at = (offset: number): string => `${file}:${Math.max(lineCounter.linePos(offset).line, 1)}`;
  const refuse = (problems: string[]): Error =>
    new SettingsError(`${problems.join('\n')}\nCorrect the file that EXPEDITOR_POLICY names.`);
  const document = parseDocument(text, {
    lineCounter,
    schema: 'failsafe',
    customTags: ['null', 'bool'],
    merge: true,
    prettyErrors: false,
  });
  const [error] = document.errors;
  if (error) throw refuse([`${at(error.pos[0])}: This is not valid YAML: ${error.message}.`]);
  const data = expand(document);
  // A glob that starts with a star is what YAML most often takes for an alias.
  if (data instanceof Error) throw refuse([`${file}: ${data.message}. Put a value that starts with * in quotes.`]);
  const parsed = policySchema.safeParse(data ?? {});
  if (parsed.success) return toPolicy(parsed.data);
  throw refuse(
    parsed.error.issues.flatMap(describe).map(({ path, problem }) => `${at(offsetOf(document, path))}: ${problem}`),
  );
}

/** Names of hosts and repositories have no letter case. */
export function isGranted(globs: string[], name: string): boolean {
  return globs.some((glob) => matchesGlob(glob.toLowerCase(), name.toLowerCase()));
}

function readText(file: string): string {
  try {
    return decodeText(readFileSync(file)).text;
  } catch (error) {
    throw new SettingsError(
      `EXPEDITOR_POLICY names ${file}, which cannot be read (${messageOf(error)}). Correct the path.`,
    );
  }
}

function expand(document: Document): unknown {
  try {
    return document.toJS();
  } catch (error) {
    return error;
  }
}

function toPolicy({ owners, projects }: z.output<typeof policySchema>): Policy {
  const entries = Object.entries(projects ?? {});
  return {
    owners: owners?.map((owner) => owner.toLowerCase()),
    grantsOf: (project) =>
      combine(
        entries.flatMap(([glob, entry]) =>
          entry && matchesGlob(foldRepository(glob), foldRepository(project)) ? [entry] : [],
        ),
      ),
  };
}

/** GitHub ignores letter case in a repository's name, but not in a branch's. */
function foldRepository(project: string): string {
  return project.replace(/^[^:]*/, (repository) => repository.toLowerCase());
}

function combine(entries: Entry[]): Grants {
  const all = (key: Exclude<keyof Entry, 'containers'>): string[] => [
    ...new Set(entries.flatMap((entry) => entry[key])),
  ];
  const containers = entries.map((entry) => entry.containers);
  return {
    secrets: all('secrets'),
    pullRequestSecrets: all('pull_request_secrets'),
    vaultPolicies: all('vault_policies'),
    publishes: all('publishes'),
    privateEndpoints: all('private_endpoints'),
    reads: all('reads'),
    containers: containers.includes('privileged') ? 'privileged' : containers.includes(true),
  };
}

function describe(issue: z.core.$ZodIssue): { path: PropertyKey[]; problem: string }[] {
  const { path } = issue;
  if (issue.code !== 'unrecognized_keys') {
    const key = path.findLast((part) => typeof part === 'string') ?? 'The policy';
    return [{ path, problem: `${typeof path.at(-1) === 'number' ? 'Each item of ' : ''}${key} ${issue.message}.` }];
  }
  const known = Object.keys((path.length === 0 ? policySchema : entrySchema).shape);
  return issue.keys.map((key) => ({
    path: [...path, key],
    problem: `${key} is not a key here.${didYouMean(key, known) || ` The keys are ${known.join(', ')}.`}`,
  }));
}

/** Where the key or item at `path` is written, or the nearest thing around it that is. */
function offsetOf(document: Document, path: PropertyKey[]): number {
  if (path.length === 0) return 0;
  const parent = document.getIn(path.slice(0, -1), true);
  const last = path.at(-1);
  const key = isMap(parent) && parent.items.find((pair) => isScalar(pair.key) && pair.key.value === last)?.key;
  const node = isSeq(parent) ? parent.items[Number(last)] : key;
  return (isNode(node) ? node.range?.[0] : undefined) ?? offsetOf(document, path.slice(0, -1));
}
