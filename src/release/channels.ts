import { didYouMean } from './suggest.ts';
import { compareVersions, parseVersion, type Version } from './version.ts';

export const FIRST_CHANNEL = 'unstable';

const VERSIONS_SHOWN = 10;

/** A request that is turned down before anything changes. */
export class Refusal extends Error {
  override name = 'Refusal';
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

export interface Move {
  kind: 'version' | 'channel';
  promotable: string;
  sourceChannel: string;
  targetChannel: string;
}

/** A channel's head moves to the next channel. A version moves to `stable`, or failing that to the last channel. */
export function planMove(channels: string[], requested: string): Move {
  const source = channels.indexOf(requested);
  if (source >= 0) {
    const targetChannel = channels[source + 1];
    if (targetChannel) return { kind: 'channel', promotable: requested, sourceChannel: requested, targetChannel };
    throw new Refusal(
      'last_channel',
      `${requested} is the last channel (${channels.join(' → ')}). Name a version, or the channel to promote from.`,
    );
  }
  const target = channels.includes('stable') ? channels.indexOf('stable') : channels.length - 1;
  return {
    kind: 'version',
    promotable: requested.replace(/^v(?=\d)/i, ''),
    sourceChannel: channels[target - 1] ?? FIRST_CHANNEL,
    targetChannel: channels[target] ?? 'stable',
  };
}

/** Refuses what is neither a version nor a channel. */
export function requireVersion(promotable: string, channels: string[]): void {
  if (parseVersion(promotable)) return;
  throw new Refusal(
    'unknown_promotable',
    `"${promotable}" is neither a version nor a channel (${channels.join(', ')}).${didYouMean(promotable, channels)}`,
  );
}

/** Refuses a version that is not among the tagged ones. `7.15` is among them if `7.15.0` is. */
export function requireTagged(promotable: string, tagged: string[], channels: string[]): void {
  if (tagged.includes(promotable)) return;
  requireVersion(promotable, channels);
  const wanted = parseVersion(promotable);
  const versions = newestFirst(tagged);
  if (wanted && versions.some(({ version }) => compareVersions(version, wanted) === 0)) return;
  const names = versions.map(({ name }) => name);
  throw new Refusal(
    'unknown_version',
    `Version ${promotable} was never tagged. ${describeVersions(names)} Force the promotion to go ahead anyway.`,
  );
}

function newestFirst(names: string[]): { name: string; version: Version }[] {
  return names
    .flatMap((name) => {
      const version = parseVersion(name);
      return version ? [{ name, version }] : [];
    })
    .sort((a, b) => compareVersions(b.version, a.version));
}

function describeVersions(names: string[]): string {
  if (names.length === 0) return 'No version has been tagged yet.';
  const older = names.length > VERSIONS_SHOWN ? ` and ${names.length - VERSIONS_SHOWN} older` : '';
  return `Versions that exist: ${names.slice(0, VERSIONS_SHOWN).join(', ')}${older}.`;
}
