import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { access, constants, writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { delimiter, isAbsolute, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { LastingFault } from '../../lib/faults.ts';
import { quote } from '../../lib/shell.ts';
import { noSandbox } from '../../services/scripts/sandbox.ts';
import type { Variables } from '../definition/types.ts';
import type { Container } from './executor.ts';
import type { JobDirectories, Launch } from './launch.ts';
import { AGENT } from './shim.ts';
import type { Job, JobPlace } from './types.ts';

const ENGINES = ['docker', 'podman'];
const REMOVAL_MS = 30_000;

/** The engine reads lines of up to 64 KiB from a file of variables. */
const LONGEST_LINE = 60_000;

/** The engine's command, if the container may be run here. */
export async function requireEngine(
  container: Pick<Container, 'origin' | 'image'> & Partial<Container>,
  { containers }: Pick<JobPlace, 'containers'>,
): Promise<string> {
  const { origin, image, privileged, volumes, network, workdir } = container;
  const needed = privileged || volumes?.length || network ? 'privileged' : true;
  if (containers.grant !== 'privileged' && containers.grant !== needed) {
    throw new LastingFault(`${origin} needs "containers: ${needed}" for this project. Ask for it in the policy file.`);
  }
  if (!/^\w\S*$/.test(image)) throw new LastingFault(`${origin} has the image "${image}". Correct its name.`);
  if (workdir !== undefined && !/^\/[^:]*$/.test(workdir)) {
    throw new LastingFault(`${origin} has the workdir "${workdir}". Give an absolute path with no colon.`);
  }
  const directories = (containers.environment.PATH ?? '').split(delimiter).filter(isAbsolute);
  for (const path of ENGINES.flatMap((engine) => directories.map((directory) => join(directory, engine)))) {
    if (
      await access(path, constants.X_OK).then(
        () => true,
        () => false,
      )
    )
      return path;
  }
  throw new LastingFault(`${origin} needs a container engine for ${image}. Install ${ENGINES.join(' or ')} on PATH.`);
}

/**
 * The engine's command runs outside the sandbox, so it gets no variable under a name that a repository chose. Values
 * reach the container by a file. Those that do not fit on a line travel under names of ours, which the shell changes back.
 */
export async function launchInContainer(
  engine: string,
  container: Container,
  { job, place, directories, secrets }: { job: Job; place: JobPlace; directories: JobDirectories; secrets: Variables },
): Promise<Launch> {
  const variables = Object.entries({ ...variablesFor(container, job, place), ...secrets });
  const fits = ([name, value]: [string, string]): boolean =>
    !/[\r\n\0]/.test(value) && Buffer.byteLength(name + value) < LONGEST_LINE;
  const carried = variables
    .filter((each) => !fits(each))
    .map(([name, value], at) => ({ name, value, alias: `EXPEDITOR_VALUE_${at}` }));
  const unfit = variables.find((each) => !(fits(each) ? /^[^\s=#]+$/ : /^[A-Za-z_]\w*$/).test(each[0]));
  if (unfit) throw new LastingFault(`A container cannot have a variable named "${unfit[0]}". Rename it.`);
  const envFile = join(directories.private, 'variables');
  await writeFile(
    envFile,
    variables
      .filter(fits)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(''),
    { mode: 0o600 },
  );

  const name = `expeditor-${randomUUID()}`;
  const args = [
    ...['run', '--rm', '--init', '--name', name, '--env-file', envFile],
    ...carried.flatMap(({ alias }) => ['--env', alias]),
    ...mountsFor(container, place.directory, directories),
    ...settingsOf(container),
    container.image,
    ...commandOf(container, job, carried),
  ];
  const { environment } = place.containers;
  return {
    script: `exec ${[engine, ...args].map(quote).join(' ')}\n`,
    sandbox: noSandbox,
    environment: { ...environment, ...Object.fromEntries(carried.map(({ alias, value }) => [alias, value])) },
    mountedAt: workdirOf(container),
    // Killing the engine's command leaves its container running.
    async cleanUp() {
      await promisify(execFile)(engine, ['rm', '--force', name], { env: environment, timeout: REMOVAL_MS }).catch(
        () => undefined,
      );
    },
  };
}

function workdirOf({ workdir }: Container): string {
  return workdir ?? '/workdir';
}

/** The job's own variables, and those that the container names. The host's stay outside unless they are named. */
function variablesFor(container: Container, job: Job, place: JobPlace): Variables {
  const known = { ...place.environment, ...job.env };
  const named = container.environment.flatMap((entry) => {
    const [name = '', value = known[name]] = entry.split(/=(.*)/s, 2);
    return value === undefined ? [] : [[name, value]];
  });
  // It is the one that usually has several lines, and the container has the command itself.
  const { BUILDKITE_COMMAND: _command, ...own } = job.env;
  return { ...own, BUILDKITE_BUILD_CHECKOUT_PATH: workdirOf(container), ...Object.fromEntries(named) };
}

function mountsFor(container: Container, checkout: string, { calls, home }: JobDirectories): string[] {
  const volumes = [
    ...(container.mountCheckout === false ? [] : [`${checkout}:${workdirOf(container)}`]),
    `${calls}:${calls}`,
    `${home}:${home}`,
    `${join(calls, AGENT)}:/usr/local/bin/${AGENT}:ro`,
    ...(container.volumes ?? []).map((volume) => volume.replace(/^\.[^:]*/, (path) => resolve(checkout, path))),
  ];
  return [...volumes.flatMap((volume) => ['--volume', volume]), '--workdir', workdirOf(container)];
}

function settingsOf(container: Container): string[] {
  const settings = {
    '--user': container.propagateUser ? `${userInfo().uid}:${userInfo().gid}` : container.user,
    '--entrypoint': container.entrypoint,
    '--platform': container.platform,
    '--network': container.network,
    '--pull': container.alwaysPull ? 'always' : undefined,
  };
  const given = Object.entries(settings).flatMap(([option, value]) => (value === undefined ? [] : [option, value]));
  return container.privileged ? ['--privileged', ...given] : given;
}

function commandOf(container: Container, { cell }: Job, carried: { name: string; alias: string }[]): string[] {
  const { origin, command, entrypoint } = container;
  const shell = container.shell ?? (entrypoint || cell.commands.length === 0 ? [] : ['/bin/sh', '-e', '-c']);
  if (command?.length && cell.commands.length > 0) {
    throw new LastingFault(`${origin} has a command, and so has its step. Keep one of them.`);
  }
  if (carried[0] && (shell.length === 0 || cell.commands.length === 0)) {
    throw new LastingFault(
      `${origin} needs a shell to pass on the several lines of ${carried[0].name}. Give the step a command.`,
    );
  }
  if (cell.commands.length === 0) return [...shell, ...(command ?? [])];
  const renames = carried.map(({ name, alias }) => `export ${name}="$${alias}"; unset ${alias}; `).join('');
  return [...shell, renames + cell.commands.join('\n')];
}
