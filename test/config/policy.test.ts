import { expect, test } from 'vitest';
import { parsePolicy, readPolicy } from '../../src/config/settings/policy.ts';
import { readSettings } from '../../src/config/settings/settings.ts';

const parse = (text) => parsePolicy('policy.yml', text);

test('a project has what all of its entries grant, and no other project has any of it', () => {
  const policy = parse(`
owners: [Acme, 37]
projects:
  "Acme/Agent:*":
    secrets: ["secret/agent/*"]
    pull_request_secrets: []
    vault_policies: [release]
    publishes: "gem:agent*"
    containers: true
  "acme/*:main": { secrets: [shared], containers: privileged, reads: [acme/docs], private_endpoints: [ci.internal] }
  "acme/empty:*":
`);
  expect(policy.owners).toEqual(['acme', '37']);
  expect(policy.grantsOf('acme/AGENT:main')).toEqual({
    secrets: ['secret/agent/*', 'shared'],
    pullRequestSecrets: [],
    vaultPolicies: ['release'],
    publishes: ['gem:agent*'],
    privateEndpoints: ['ci.internal'],
    reads: ['acme/docs'],
    containers: 'privileged',
  });
  expect(policy.grantsOf('acme/agent:Main')).toMatchObject({ secrets: ['secret/agent/*'], containers: true });
  const nothing = readPolicy(undefined).grantsOf('acme/agent:main');
  expect(Object.values(nothing).flat()).toEqual([false]);
  expect(policy.grantsOf('acme/agent-2:next')).toEqual(nothing);
  expect(parse('# Nothing yet\n').grantsOf('acme/agent:main')).toEqual(nothing);
});

test.each([
  ['\nowner: [acme]', 'policy.yml:2: owner is not a key here. Did you mean'],
  ['projects:\n  "a/b:*":\n    secret: [x]', 'policy.yml:3: secret is not a key here. Did you mean'],
  ['projects:\n  "a/b:*":\n    containers: yes', 'policy.yml:3: containers must be true, false or privileged.'],
  ['projects:\n  a/b:\n    containers: true', 'policy.yml:2: a/b must name a branch too'],
  [
    'projects:\n  "*":\n    private_endpoints:\n      - a\n      - http://b',
    'policy.yml:5: Each item of private_endpoints must be a host',
  ],
  ['owners: [a]\nowners: [b]', 'policy.yml:2: This is not valid YAML'],
  ['owners:', 'policy.yml:1: owners must be a list.'],
  [
    'projects:\n  "*":\n    reads: [*/docs]',
    'policy.yml:3: This is not valid YAML: */docs is an alias, and no anchor ends above it. Quote a value',
  ],
  ['- a', 'policy.yml:1: The policy must be a map'],
])('%j is refused with its line', (text, message) => {
  expect(() => parse(text)).toThrow(
    expect.objectContaining({ name: 'SettingsError', message: expect.stringContaining(message) }),
  );
});

test('a policy file that is empty is warned of, and having none is not', () => {
  const warned = (environment) => readSettings(environment).warnings.some((text) => text.includes('EXPEDITOR_POLICY'));
  expect([warned({ EXPEDITOR_POLICY: '/dev/null' }), warned({})]).toEqual([true, false]);
  const texts = ['owners: [acme]', 'projects: {}', 'projects:'];
  expect(texts.map((text) => parse(text).isEmpty)).toEqual([false, false, true]);
});
