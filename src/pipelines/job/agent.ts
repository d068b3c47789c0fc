import { relative, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { z } from 'zod';
import { LastingFault, messageOf } from '../../lib/faults.ts';
import { CallRefusal } from '../../services/scripts/script-calls.ts';
import { downloadArtifacts, searchArtifacts, uploadArtifacts } from './artifacts.ts';
import { splitGlobs } from './find-files.ts';
import type { JobOutput } from './output.ts';
import type { AgentCall } from './shim.ts';
import type { Job, JobPlace, Upload } from './types.ts';
import { readUpload } from './upload.ts';

const ABSENT = 100;
const LONGEST_VALUE = 100 * 1024;
const LONGEST_ANNOTATION = 1024 * 1024;

const STYLE = z.enum(['default', 'success', 'info', 'warning', 'error']).optional();

const text = { type: 'string' } as const;
const flag = { type: 'boolean' } as const;

const OPTIONS = {
  ...{ default: text, style: text, context: text, step: text, delimiter: text, build: text },
  ...{ append: flag, replace: flag, 'no-interpolation': flag, 'dry-run': flag, 'allow-empty-results': flag },
  // These change nothing here.
  ...{ job: text, priority: text, 'content-type': text, 'log-level': text, debug: flag, 'no-color': flag },
  ...{ 'include-retried-jobs': flag, 'reject-secrets': flag },
};

export interface AgentScope {
  job: Job;
  place: JobPlace;
  output: JobOutput;
  uploads: Upload[];
  /** Where the job sees the checkout. */
  mountedAt: string;
}

export interface Invocation extends AgentScope, AgentCall {
  options: ReturnType<typeof parse>['values'];
}

type Subcommand = (invocation: Invocation) => Promise<string | undefined>;

const SUBCOMMANDS: Record<string, Subcommand> = {
  async 'meta-data set'({ args, more, place, output }) {
    const key = required(args[0], 'a key');
    const value = args[1] ?? more().input;
    if (!value.trim()) throw new LastingFault(`The value of ${key} is empty. Give one as an argument or as input.`);
    const masked = output.masker.mask(within(LONGEST_VALUE, value));
    if (masked !== value) output.line(`A secret in the meta-data ${key} was masked. Let each step ask for its own.`);
    await place.store.setMetaData(output.masker.mask(key), masked);
    return undefined;
  },
  async 'meta-data get'({ args, options, place }) {
    const key = required(args[0], 'a key');
    const value = (await place.store.metaData()).get(key) ?? options.default;
    if (value === undefined)
      throw new LastingFault(`The build has no meta-data ${key}. Set it first, or give --default.`);
    return value;
  },
  async 'meta-data exists'({ args, place }) {
    if (!(await place.store.metaData()).has(required(args[0], 'a key'))) throw new CallRefusal(ABSENT);
    return undefined;
  },
  async 'meta-data keys'({ place }) {
    return lines([...(await place.store.metaData()).keys()]);
  },
  async 'artifact upload'({ args, options, job, place, directory, output }) {
    if (args.length > 1) throw new LastingFault('It takes one list of globs. Quote it, and put ; between the globs.');
    const patterns = splitGlobs(required(args[0], 'a glob'), options.delimiter);
    output.line(await uploadArtifacts(job, place, directory, patterns, output.masker));
    return undefined;
  },
  async 'artifact download'({ args, options, place, directory, output }) {
    if (args.length > 2) throw new LastingFault('It takes a glob and a directory. Quote the glob.');
    const destination = resolve(directory, required(args[1], 'a glob and a directory'));
    const artifacts = await searchArtifacts(place, required(args[0], 'a glob'), options.step);
    output.line(await downloadArtifacts(place, artifacts, destination));
    return undefined;
  },
  async 'artifact search'({ args, options, place }) {
    const found = await searchArtifacts(place, required(args[0], 'a glob'), options.step).catch((error: unknown) => {
      if (options['allow-empty-results'] && error instanceof LastingFault) return [];
      throw error;
    });
    return lines(found.map(({ path }) => path));
  },
  async annotate({ args, options, more, place, output: { masker } }) {
    const style = STYLE.safeParse(options.style);
    if (!style.success) throw new LastingFault('The style must be success, info, warning, error or default.');
    const body = masker.mask(within(LONGEST_ANNOTATION, args[0] ?? more().input));
    const context = masker.mask(options.context ?? 'default');
    await place.store.annotate({ context, body, style: style.data, append: options.append ?? false });
    return undefined;
  },
  async 'annotation remove'({ options, place }) {
    await place.store.removeAnnotation(options.context ?? 'default');
    return undefined;
  },
  async 'pipeline upload'(invocation) {
    const { options, uploads } = invocation;
    const pipeline = await readUpload(invocation);
    if (!options['dry-run']) uploads.push({ pipeline, replace: options.replace ?? false });
    return undefined;
  },
};

/** Carries out one call of `buildkite-agent`, and returns what it prints. */
export async function answerAgent(scope: AgentScope, call: AgentCall): Promise<string> {
  const found = Object.entries(SUBCOMMANDS).find(([name]) =>
    name.split(' ').every((word, at) => call.args[at] === word),
  );
  if (!found) {
    const known = Object.keys(SUBCOMMANDS).join(', ');
    throw new LastingFault(`The local runner has no "${call.args.slice(0, 2).join(' ')}". It has: ${known}.`);
  }
  const [name, subcommand] = found;
  const { values: options, positionals: args } = parse(call.args.slice(name.split(' ').length));
  if (options.build && options.build !== scope.job.env.BUILDKITE_BUILD_ID) {
    throw new LastingFault("The local runner cannot reach another build's data. Leave --build out.");
  }
  const directory = resolve(scope.place.directory, relative(scope.mountedAt, call.directory));
  return (await subcommand({ ...scope, ...call, directory, args, options })) ?? '';
}

/** Words such as `-1` or `- an item` are arguments, since no option looks like them. */
function parse(words: string[]): ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>> {
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  const [options, positionals]: [string[], string[]] = [[], []];
  for (let at = 0; at < end; at++) {
    const word = words[at] ?? '';
    const takesValue = OPTIONS[word.slice(2) as keyof typeof OPTIONS] === text && at + 1 < end;
    if (!/^--[a-z][a-z-]*(=|$)/.test(word)) positionals.push(word);
    else options.push(takesValue ? `${word}=${words[++at]}` : word);
  }
  try {
    const args = [...options, '--', ...positionals, ...words.slice(end + 1)];
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new LastingFault(`${messageOf(error).split('. ', 1)[0]}. See what the local runner takes in its manual.`);
  }
}

function required(argument: string | undefined, what: string): string {
  if (!argument) throw new LastingFault(`It needs ${what}.`);
  return argument;
}

function within(longest: number, value: string): string {
  if (Buffer.byteLength(value) <= longest) return value;
  throw new LastingFault(`The text is over ${longest / 1024} KiB. Upload it as an artifact instead.`);
}

function lines(items: string[]): string {
  return items.map((item) => `${item}\n`).join('');
}
