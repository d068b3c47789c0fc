import { chmod, mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { splitAccount } from '../../config/secrets-schema.ts';
import { LastingFault } from '../../lib/faults.ts';
import type { Lookup } from './lookup.ts';
import { textOf } from './paths.ts';
import { quoteForSh } from './shells.ts';

/** What the `aws` or the `git` command needs to act for an account. */
export type Profile =
  | { type: 'aws'; name: string; region: string; keys: Record<string, string> }
  | { type: 'github'; name: string; keys: { username: string; password: string } };

export interface AccountFiles {
  awsCredentials: string;
  awsConfig: string;
  /** The tokens are kept beside it. */
  gitConfig: string;
}

export async function readProfile(lookup: Lookup, account: string): Promise<Profile> {
  const { type, name } = splitAccount(lookup.qualify(account));
  const read = async (field: string): Promise<string> => {
    const value = textOf(await lookup.account(account, field), field, account);
    if (/[\r\n\0]/.test(value)) throw new LastingFault(`Its ${field} is not one line. Correct it in Vault.`);
    return value;
  };
  if (type === 'github') return { type, name, keys: { username: 'x-access-token', password: await read('token') } };
  if (type !== 'aws')
    throw new LastingFault('Only aws and github accounts can be set up. Ask for its fields as secrets.');
  // An IAM user's keys come without a session.
  const hasSession = Boolean((await lookup.account(account, 'session_token')).session_token);
  const keys = {
    aws_access_key_id: await read('access_key_id'),
    aws_secret_access_key: await read('secret_access_key'),
    ...(hasSession && { aws_session_token: await read('session_token') }),
  };
  return { type, name, keys, region: await read('region') };
}

export function secretsOf(profile: Profile): string[] {
  if (profile.type === 'aws') return Object.values(profile.keys);
  const { username, password } = profile.keys;
  return [password, `${username}:${password}`];
}

/** Writes the files into a directory of their own, and gives the variables that lead the commands to them. */
export async function writeApart(
  profiles: Profile[],
  directory: string,
  gitOrigin: string,
): Promise<Record<string, string>> {
  const files = {
    awsCredentials: join(directory, 'aws-credentials'),
    awsConfig: join(directory, 'aws-config'),
    gitConfig: join(directory, 'gitconfig'),
  };
  await writeProfiles(profiles, files, gitOrigin, '[include]\n\tpath = ~/.gitconfig\n');
  const has = (type: Profile['type']): boolean => profiles.some((profile) => profile.type === type);
  return {
    ...(has('aws') && { AWS_SHARED_CREDENTIALS_FILE: files.awsCredentials, AWS_CONFIG_FILE: files.awsConfig }),
    ...(has('github') && { GIT_CONFIG_GLOBAL: files.gitConfig }),
  };
}

/** Other AWS profiles in the files stay as they are. */
export async function writeProfiles(
  profiles: Profile[],
  files: AccountFiles,
  gitOrigin: string,
  preamble = '',
): Promise<void> {
  const helpers: string[] = [];
  for (const profile of profiles) {
    const { name, keys } = profile;
    if (profile.type === 'aws') {
      await replaceSection(files.awsCredentials, name, keys);
      await replaceSection(files.awsConfig, name === 'default' ? name : `profile ${name}`, { region: profile.region });
      continue;
    }
    const file = `${files.gitConfig}-${encodeURIComponent(name)}`;
    await writePrivately(file, asLines(keys, '='));
    const helper = `\thelper = ${JSON.stringify(`!f() { test "$1" != get || cat ${quoteForSh(file)}; }; f`)}\n`;
    // The first account also answers for the rest of GitHub. An empty helper sets aside those before it.
    if (helpers.length === 0) helpers.push(`[credential "${gitOrigin}"]\n${helper}`);
    helpers.push(`[credential "${gitOrigin}/${name}"]\n\thelper =\n${helper}`);
  }
  if (helpers.length > 0) await writePrivately(files.gitConfig, preamble + helpers.join(''));
}

async function replaceSection(file: string, heading: string, values: Record<string, string>): Promise<void> {
  const before = await readFile(file, 'utf8').catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return '';
    throw error;
  });
  const others = before.split(/^(?=\[)/m).filter((section) => !section.startsWith(`[${heading}]`));
  await writePrivately(file, `${others.join('').trimEnd()}\n\n[${heading}]\n${asLines(values, ' = ')}`.trimStart());
}

function asLines(values: Record<string, string>, equals: string): string {
  return Object.entries(values)
    .map(([key, value]) => `${key}${equals}${value}\n`)
    .join('');
}

async function writePrivately(file: string, text: string): Promise<void> {
  await mkdir(dirname(file), { recursive: true, mode: 0o700 });
  await writeFile(file, text, { mode: 0o600 });
  await chmod(file, 0o600);
}
