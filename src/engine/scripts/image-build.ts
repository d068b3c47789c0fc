import { mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { ImageBuild, ImageBuilder } from '../../actions/outside.ts';
import { formatDuration } from '../../lib/duration.ts';
import { LastingFault } from '../../lib/faults.ts';
import { quote } from '../../lib/shell.ts';
import { requireEngine } from '../../pipelines/job/container.ts';
import { HUB_LOGIN } from '../../release/artifacts/images.ts';
import { Checkout } from '../../services/git/checkout.ts';
import { treeOf } from '../../services/git/objects.ts';
import { proxyVariables } from '../../services/network/proxy-variables.ts';
import { encodeLogin } from '../../services/registries/docker-auth.ts';
import { engineEnvironment } from '../../services/scripts/host-environment.ts';
import { noSandbox } from '../../services/scripts/sandbox.ts';
import { runScript } from '../../services/scripts/script.ts';
import type { Execution } from '../execution.ts';
import type { ScriptHost } from './host.ts';

/** The files that an engine's command reads by itself, outside any container. */
const READ_BY_ENGINE = /^(?:Dockerfile|.*\.(?:docker|container)ignore)$/;

interface Engine {
  host: ScriptHost;
  execution: Execution;
  program: string;
  checkout: Checkout;
}

/** Throws unless the project has the grant and the server has an engine. */
export async function imageBuilder(host: ScriptHost, execution: Execution): Promise<ImageBuilder> {
  const program = await requireEngine(
    { origin: 'build_docker_image', image: 'Dockerfile' },
    {
      containers: { grant: host.containers, environment: engineEnvironment() },
    },
  );
  return async (build) => {
    const checkout = await checkOut(host, build.gitTag);
    try {
      await requireDockerfile(checkout, build.gitTag);
      await buildAndPush({ host, execution, program, checkout }, build);
    } finally {
      await checkout.remove();
    }
  };
}

/** The branch may have moved on since the version was released. */
async function checkOut({ git: branch, sandbox, directory }: ScriptHost, tag: string): Promise<Checkout> {
  const { clone } = branch;
  // The fetch brings the tags.
  await branch.tip();
  const commit = (await branch.tag(tag))?.commit;
  if (!commit) throw new LastingFault(`There is no tag ${tag} to build the image from. Push it, then retry the run.`);
  const at = { branch: branch.name, commit, tree: await treeOf(clone, commit) };
  return Checkout.create(clone, sandbox, directory, at);
}

/** The engine's command runs outside the sandbox, where a link could lead it to the server's own files. */
async function requireDockerfile({ directory }: Checkout, tag: string): Promise<void> {
  const entries = await readdir(directory, { withFileTypes: true });
  const link = entries.find((entry) => entry.isSymbolicLink() && READ_BY_ENGINE.test(entry.name));
  if (link) throw new LastingFault(`${link.name} is a link. Replace it with a file, and release a new version.`);
  if (entries.some(({ name }) => name === 'Dockerfile')) return;
  throw new LastingFault(`${tag} has no Dockerfile at its root. Add one, and release a new version.`);
}

async function buildAndPush(engine: Engine, { reference, buildArgs, registry }: ImageBuild): Promise<void> {
  const values = Object.entries(buildArgs).flatMap(([name, value]) => ['--build-arg', `${name}=${value}`]);
  // Given only a name, the engine takes the value from its environment. It keeps these out of the image's history.
  const proxies = Object.keys(proxyVariables()).flatMap((name) => ['--build-arg', name]);
  await run(engine, ['build', '--file', 'Dockerfile', '--tag', reference, ...proxies, ...values, '.']);
  try {
    const host = reference.slice(0, reference.indexOf('/'));
    const auth = registry.credentials && encodeLogin(registry, registry.credentials);
    await run(engine, ['push', reference], auth ? { [host === 'docker.io' ? HUB_LOGIN : host]: { auth } } : {});
  } finally {
    // The registry has it or nobody needs it, and the engine's disk would fill.
    await run(engine, ['rmi', reference]).catch(() => undefined);
  }
}

/** The command has these logins and no others, so none that the server's user may have. */
async function run(engine: Engine, args: string[], auths: Record<string, { auth: string }> = {}): Promise<void> {
  const { host, execution, program, checkout } = engine;
  // A context is kept beside the logins, so it is out of reach too.
  const { DOCKER_CONTEXT: _context, ...environment } = engineEnvironment();
  const directory = await mkdtemp(join(checkout.home, 'engine-'));
  const [script, logins] = [join(directory, 'command'), join(directory, 'config.json')];
  try {
    await writeFile(script, `exec ${[program, ...args].map(quote).join(' ')}\n`);
    await writeFile(logins, JSON.stringify({ auths }), { mode: 0o600 });
    const output = execution.log.output(await host.logSize());
    const { status, timedOut } = await runScript({
      path: script,
      args: [],
      sandbox: noSandbox,
      view: checkout.view,
      environment: { ...environment, DOCKER_CONFIG: directory, REGISTRY_AUTH_FILE: logins },
      timeoutMs: host.timeoutMs,
      signal: execution.ports.signal,
      onOutput: output.write,
    });
    const lastLines = output.end();
    if (status === 0 && !timedOut) return;
    const end = timedOut ? `took over ${formatDuration(host.timeoutMs)}` : `ended with status ${status}`;
    throw new LastingFault(`The engine's ${args[0]} ${end}. Fix the cause, then retry the run.\n${lastLines}`);
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
}
