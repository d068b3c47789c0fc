import { LastingFault } from '../../lib/faults.ts';
import { compareVersions, parseVersion } from '../versions/version.ts';

export const DOCKER_HUB = 'https://registry-1.docker.io';
/** What a `config.json` calls Docker Hub among its logins. */
export const HUB_LOGIN = 'https://index.docker.io/v1/';

const HUB_HOSTS = ['docker.io', 'index.docker.io', 'registry-1.docker.io', 'registry.hub.docker.com'];
const HOST = /^(?:[a-z\d.-]+|\[[\da-f:]+\])(?::\d+)?$/i;
const PATH_PART = /^[a-z\d]+(?:(?:\.|__?|-+)[a-z\d]+)*$/;
const LONGEST_NAME = 255;
const TAG = /^\w[\w.-]{0,127}$/;

export interface ImageName {
  /** Absent if the name has no host, which leaves the registry to the server. */
  address: string | undefined;
  path: string;
}

/** As for Docker, the first part is a host if it has a dot or a port, and only a loopback host is spoken to without TLS. */
export function parseImageName(name: string): ImageName {
  const [first = '', ...rest] = name.split('/');
  const hasHost = rest.length > 0 && /[.:]|^localhost$/.test(first);
  const parts = hasHost ? rest : [first, ...rest];
  const isHostFit = !hasHost || (HOST.test(first) && URL.canParse(`https://${first}`));
  if (name.length > LONGEST_NAME || !isHostFit || !parts.every((part) => PATH_PART.test(part))) {
    throw new LastingFault(
      `"${name.slice(0, LONGEST_NAME)}" is not an image's name. Write it in lower case and with no tag, ` +
        'like acme/agent or registry.example.com/acme/agent.',
    );
  }
  return { address: hasHost ? addressOf(first.toLowerCase()) : undefined, path: parts.join('/') };
}

function addressOf(host: string): string {
  if (HUB_HOSTS.includes(host)) return DOCKER_HUB;
  return `${/^(?:localhost|127(?:\.\d+){3}|\[::1\])(?::|$)/.test(host) ? 'http' : 'https'}://${host}`;
}

/** The name under which a registry's API and a container engine know the image. */
export function locateImage(address: string, path: string): { host: string; path: string } {
  const { host } = new URL(address);
  if (!HUB_HOSTS.includes(host)) return { host, path };
  return { host: 'docker.io', path: path.includes('/') ? path : `library/${path}` };
}

/** The tag of a version or a channel. A tag cannot hold the `+` of a version's build. */
export function tagOf(text: string): string {
  const tag = text.replaceAll('+', '_');
  if (TAG.test(tag)) return tag;
  throw new LastingFault(`"${text}" cannot be an image's tag. Use up to 128 letters, digits, dots, _ and -.`);
}

/** A tag that passes from version to version. */
export interface MovingTag {
  tag: string;
  /** What the versions that may have it start with. It is empty if any may. */
  series: string;
}

/** The channel's tag and, for a final release, those that people pin to. A pre-release gets none of the latter. */
export function movingTags(version: string, channel: string, final: boolean): MovingTag[] {
  const parsed = parseVersion(version);
  const own = { tag: tagOf(channel), series: '' };
  if (!final || !parsed || parsed.prerelease !== undefined) return [own];
  const lines = [`${parsed.major}`, `${parsed.major}.${parsed.minor}`].filter((line) => line !== version);
  const latest = channel === 'latest' ? [] : [{ tag: 'latest', series: '' }];
  return [own, ...latest, ...lines.map((tag) => ({ tag, series: `${tag}.` }))];
}

/** The tags that name a whole version of the series above this one, highest first. */
export function higherTags(tags: string[], version: string, series: string): string[] {
  const own = parseVersion(version);
  return tags
    .flatMap((tag) => {
      const text = tag.replace(/^v/, '').replace('_', '+');
      const other = text.startsWith(series) ? parseVersion(text) : undefined;
      return own && other && other.format !== 'partial_semver' && compareVersions(other, own) > 0
        ? [{ tag, other }]
        : [];
    })
    .sort((a, b) => compareVersions(b.other, a.other))
    .map(({ tag }) => tag);
}
