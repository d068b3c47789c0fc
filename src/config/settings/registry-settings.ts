import { z } from 'zod';
import { withoutEndSlashes } from '../../lib/text.ts';
import { DOCKER_HUB } from '../../release/artifacts/images.ts';

/** A kind of service that releases are published to. Its variables are named alike in the settings and in `secrets:`. */
export interface RegistryKind {
  title: string;
  /** What a name starts with in the policy's `publishes`. */
  grant: string;
  address: string;
  usualAddress?: string;
  user?: string;
  /** A token needs no user, and only a password does. */
  isUserOptional?: true;
  /** The token or password, under each name that it goes by. */
  secret: readonly [string, ...string[]];
}

export const REGISTRY_KINDS = {
  artifactory: {
    title: 'Artifactory',
    grant: 'artifactory',
    address: 'ARTIFACTORY_URL',
    secret: ['ARTIFACTORY_TOKEN'],
  },
  rubygems: {
    title: 'RubyGems',
    grant: 'gem',
    address: 'RUBYGEMS_HOST',
    usualAddress: 'https://rubygems.org',
    secret: ['RUBYGEMS_API_KEY', 'GEM_HOST_API_KEY'],
  },
  rubygemsChef: {
    title: 'The second gem host',
    grant: 'gem',
    address: 'RUBYGEMS_CHEF_HOST',
    secret: ['RUBYGEMS_CHEF_API_KEY'],
  },
  pypi: {
    title: 'PyPI',
    grant: 'pypi',
    address: 'PYPI_UPLOAD_URL',
    usualAddress: 'https://upload.pypi.org/legacy',
    user: 'PYPI_USERNAME',
    isUserOptional: true,
    secret: ['PYPI_TOKEN', 'PYPI_API_TOKEN'],
  },
  testpypi: {
    title: 'TestPyPI',
    grant: 'pypi',
    address: 'TESTPYPI_UPLOAD_URL',
    usualAddress: 'https://test.pypi.org/legacy',
    secret: ['TESTPYPI_TOKEN'],
  },
  npm: {
    title: 'npm',
    grant: 'npm',
    address: 'NPM_REGISTRY_URL',
    usualAddress: 'https://registry.npmjs.org',
    secret: ['NPM_TOKEN'],
  },
  cargo: {
    title: 'The Cargo registry',
    grant: 'crate',
    address: 'CARGO_INDEX_URL',
    usualAddress: 'https://index.crates.io',
    secret: ['CARGO_REGISTRY_TOKEN'],
  },
  docker: {
    title: 'The image registry',
    grant: 'docker',
    address: 'DOCKER_REGISTRY_URL',
    usualAddress: DOCKER_HUB,
    user: 'DOCKER_USERNAME',
    secret: ['DOCKER_PASSWORD'],
  },
  habitat: {
    title: 'Habitat Builder',
    grant: 'habitat',
    address: 'HAB_BLDR_URL',
    usualAddress: 'https://bldr.habitat.sh',
    secret: ['HAB_AUTH_TOKEN'],
  },
  fastly: {
    title: 'Fastly',
    grant: 'fastly',
    address: 'FASTLY_API_URL',
    usualAddress: 'https://api.fastly.com',
    user: 'FASTLY_SERVICE_ID',
    secret: ['FASTLY_API_TOKEN', 'FASTLY_API_KEY'],
  },
} as const satisfies Record<string, RegistryKind>;

export type RegistryName = keyof typeof REGISTRY_KINDS;

/** For the settings' reference, which adds each one's variables and usual address. */
export const registryMeanings: Record<RegistryName, string> = {
  artifactory: '[Artifactory](artifacts.md#artifactory). The address ends in `/artifactory`',
  rubygems: '`publish_rubygems`',
  rubygemsChef: '`publish_rubygems_chef`',
  pypi: '`publish_pypi`. The user is `__token__` by default, and is for an index that takes a password',
  testpypi: '`publish_pypi` to TestPyPI',
  npm: '`publish_npm_package`',
  cargo: '`publish_crates`. The address is the sparse index, without `sparse+`',
  docker: 'Images whose names have no host',
  habitat: 'Habitat Builder',
  fastly: '`purge_fastly`',
};

export interface RegistrySetting {
  /** With no slash at its end. */
  address: string | undefined;
  user: string | undefined;
  secret: string | undefined;
}

export type RegistrySettings = Record<RegistryName, RegistrySetting>;

/** Where a registry is, in the settings or in a config. It is shown in messages, so it holds no password. */
export const registryAddress = z
  .url({ protocol: /^https?$/, error: 'must be a URL such as https://registry.example.com' })
  .refine((address) => !/^[^/]*\/\/[^/]*@|[?#]/.test(address), 'must have no user, password, query or fragment')
  .transform(withoutEndSlashes);

const kinds: [string, RegistryKind][] = Object.entries(REGISTRY_KINDS);

export const registryKeys: Record<string, z.ZodType<string | undefined>> = Object.fromEntries(
  kinds.flatMap(([, { address, user, secret }]) => [
    [address, registryAddress.optional()],
    ...[...secret, ...(user ? [user] : [])].map((name) => [name, z.string().trim().optional()]),
  ]),
);

export function toRegistrySettings(values: Record<string, unknown>): RegistrySettings {
  const text = (name = ''): string | undefined => z.string().safeParse(values[name]).data;
  const settingOf = (kind: RegistryKind): RegistrySetting => ({
    address: text(kind.address) ?? kind.usualAddress,
    user: text(kind.user),
    secret: kind.secret.map((name) => text(name)).find(Boolean),
  });
  return Object.fromEntries(kinds.map(([name, kind]) => [name, settingOf(kind)])) as RegistrySettings;
}
