import { readAppManifest } from '../../config/settings/app-manifest.ts';
import type { Settings } from '../../config/settings/settings.ts';
import type { Grant, Registration, Rights } from '../../services/github/registration.ts';
import { failed, ok, type Verdict, warning } from './verdict.ts';

const LEVELS = ['read', 'write', 'admin'];

/** Only builds on GitHub Actions need these. */
const OPTIONAL = ['actions', 'workflow_run'];

/** GitHub sends these to every App that may write checks, whether or not it lists them. */
const CHECK_EVENTS = ['check_run', 'check_suite'];

export function judgeRegistration(settings: Settings, registration: Registration): Verdict {
  const remedy = "Add that under Permissions & events in the App's settings. Each installation must then accept it.";
  return (
    judgeRights(registration, unneeded(settings), remedy) ?? ok(`${registration.name} has what it needs of app.yml.`)
  );
}

export function judgeGrant(settings: Settings, grant: Grant, registration: Registration): Verdict {
  const page = grant.html_url ?? "the installation's settings";
  if (grant.suspended_at) return failed('It is suspended, so nothing is released.', `Unsuspend it at ${page}`);
  // What the App does not ask for has been reported, and cannot be accepted. A person's account has no members.
  const excused = [
    ...unneeded(settings),
    ...lacking(registration),
    ...(grant.target_type === 'User' ? ['members'] : []),
  ];
  const remedy = `An owner must accept the App's request for new permissions at ${page}`;
  return judgeRights(grant, excused, remedy) ?? ok('It has accepted what the App asks for.');
}

/** A server without the secret only polls. It gets no event, and `merge_queues` serves only to get one. */
function unneeded({ webhookSecret }: Settings): string[] {
  return webhookSecret ? [] : [...readAppManifest().default_events, 'merge_queues'];
}

function judgeRights(rights: Rights, excused: string[], remedy: string): Verdict | undefined {
  const { default_permissions: wanted } = readAppManifest();
  const names = lacking(rights).filter((name) => !excused.includes(name));
  if (names.length === 0) return undefined;
  const words = names.map((name) => (wanted[name] ? `the permission ${name}: ${wanted[name]}` : `the event ${name}`));
  return (names.every((name) => OPTIONAL.includes(name)) ? warning : failed)(`It lacks ${words.join(', ')}.`, remedy);
}

/** The names of the permissions and the events in app.yml that it does not have. */
function lacking({ permissions, events }: Rights): string[] {
  const { default_permissions, default_events } = readAppManifest();
  const tooLow = Object.entries(default_permissions).filter(
    ([name, level]) => LEVELS.indexOf(permissions[name] ?? '') < LEVELS.indexOf(level),
  );
  const sent = [...events, ...(permissions.checks === 'write' ? CHECK_EVENTS : [])];
  return [...tooLow.map(([name]) => name), ...default_events.filter((event) => !sent.includes(event))];
}
