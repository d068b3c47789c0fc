import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isGranted } from '../../config/settings/policy.ts';
import type { ScriptHost } from '../../engine/scripts/host.ts';
import { addReport } from '../../features/notifications/queries/reports.ts';
import { projectSecrets } from '../../features/projects/secrets.ts';
import type { Services } from '../../features/server/services.ts';
import { requireGitHub } from '../../features/server/services.ts';
import { LastingFault } from '../../lib/faults.ts';
import { authEnvironment } from '../../services/git/remote.ts';
import { logSize } from '../../store/journal/logs.ts';
import { findRepository } from '../../store/repositories.ts';
import type { Run } from '../../store/runs.ts';
import type { LeasedProject } from '../leased-project.ts';

/** On a server a script gets a sandbox, a token for its own repository, and whatever else the policy file grants. */
export function serverHost(leased: LeasedProject, run: Run): ScriptHost {
  const { services, project, branch, lease } = leased;
  const { settings, sandbox } = services;
  return {
    git: branch,
    sandbox,
    directory: join(settings.dataDir, 'work', String(project.key)),
    timeoutMs: settings.scriptTimeoutMs,
    containers: settings.policy.grantsOf(project.id).containers,
    // A script is always the release branch's, whatever the workload is about.
    resolveSecrets: projectSecrets(services, branch.repository, branch.name, 'merged'),
    async environment({ home, identity, timeoutMs }, log) {
      const token = await requireGitHub(services).scriptToken(branch.repository).token(timeoutMs);
      log.addSecret(token);
      log.addSecret(`x-access-token:${token}`);
      const gitConfig = `[user]\n\tname = ${identity.name}\n\temail = ${identity.email}\n`;
      // An earlier script of the phase may have the file already, and may have added to it.
      await writeFile(join(home, '.gitconfig'), gitConfig, { flag: 'wx' }).catch(() => undefined);
      const github = { GITHUB_TOKEN: token, GITHUB_API_URL: settings.github?.apiUrl ?? '' };
      return { HOME: home, TMPDIR: home, ...github, ...authEnvironment(branch.clone.remote.url, token) };
    },
    readFile: (fullName, ref, path) => readGranted(leased, fullName, ref, path),
    // It goes into the outbox at once, so it is sent even if the script then fails or the worker dies.
    async postToSlack(channel, text) {
      requireSlack(services);
      await lease.write((sql) => addReport(sql, { run: run.id, channel, text }));
      services.queue.add({ kind: 'report' });
    },
    logSize: () => logSize(services.database, run.id),
  };
}

export function requireSlack({ slack }: Pick<Services, 'slack'>): void {
  if (!slack) throw new LastingFault('Slack is not set up on this server. Set SLACK_BOT_TOKEN, then retry the run.');
}

async function readGranted(
  { services, project, branch }: LeasedProject,
  fullName: string,
  ref: string,
  path: string,
): Promise<Buffer | undefined> {
  const { installationId, fullName: ownName } = project.repository;
  if (fullName.toLowerCase() === ownName.toLowerCase()) return branch.github.readFile(ref, path);
  const mayRead = isGranted(services.settings.policy.grantsOf(project.id).reads, fullName);
  const granted = mayRead && (await findRepository(services.database, installationId, fullName));
  return granted
    ? requireGitHub(services).repository(granted).readFile(ref, path)
    : branch.github.readPublicFile(fullName, ref, path);
}
