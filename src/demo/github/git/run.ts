import { execFile } from 'node:child_process';

export interface GitOptions {
  input?: Uint8Array | string;
  env?: Record<string, string>;
  config?: Record<string, string>;
}

const CONFIG: Record<string, string> = {
  'core.fsync': 'none',
  'core.filesRefLockTimeout': '5000',
  'gc.auto': '0',
  'maintenance.auto': 'false',
  'user.name': 'release-manager',
  'user.email': 'release-manager@example.com',
};

/** Runs git to its end. The status is null if it was killed or could not start. */
export type Launcher = (
  args: string[],
  env: NodeJS.ProcessEnv,
  input?: Uint8Array | string,
) => Promise<{ status: number | null; stdout: Buffer; stderr: string }>;

let launch: Launcher = (args, env, input) =>
  new Promise((resolve) => {
    const settings = { env, encoding: 'buffer', maxBuffer: Number.POSITIVE_INFINITY } as const;
    const child = execFile('git', args, settings, (error, stdout, stderr) =>
      resolve({ status: child.exitCode, stdout, stderr: stderr.toString() || (error?.message ?? '') }),
    );
    // Git may exit without reading its input; its exit status says whether that matters.
    child.stdin?.on('error', () => {}).end(input);
  });

/** For a process that is too large to fork as often as the stand-in needs git. */
export function launchGitWith(launcher: Launcher): void {
  launch = launcher;
}

/** Runs git in a directory, untouched by the user's configuration and unable to reach a network. */
export async function runGit(directory: string, args: string[], options: GitOptions = {}): Promise<Buffer> {
  const env = { ...isolatedEnvironment(), ...configEnvironment({ ...CONFIG, ...options.config }), ...options.env };
  const { status, stdout, stderr } = await launch(['-C', directory, ...args], env, options.input);
  if (status === 0) return stdout;
  throw new Error(`git ${args.join(' ')} failed: ${stderr.trim() || `exit status ${status}`}`, { cause: { status } });
}

export async function gitText(directory: string, args: string[], options?: GitOptions): Promise<string> {
  return (await runGit(directory, args, options)).toString().trim();
}

function isolatedEnvironment(): NodeJS.ProcessEnv {
  return {
    PATH: process.env.PATH,
    GIT_CONFIG_GLOBAL: '/dev/null',
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_ALLOW_PROTOCOL: 'file',
  };
}

function configEnvironment(config: Record<string, string>): Record<string, string> {
  const entries = Object.entries(config);
  const variables = entries.flatMap(([key, value], index) => [
    [`GIT_CONFIG_KEY_${index}`, key],
    [`GIT_CONFIG_VALUE_${index}`, value],
  ]);
  return { GIT_CONFIG_COUNT: String(entries.length), ...Object.fromEntries(variables) };
}
