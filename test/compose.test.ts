import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { settingsSchema } from '../src/config/settings/settings.ts';

const { services, volumes } = parse(readFileSync('docker-compose.yml', 'utf8'), { merge: true });
const ROLES = ['app', 'worker'];

test('the compose file starts four services, has a Vault to ask for, and gives ours only settings that exist', () => {
  expect(Object.keys(services)).toEqual(['app', 'worker', 'redis', 'postgres', 'vault']);
  expect(Object.keys(services).filter((name) => services[name].profiles)).toEqual(['vault']);
  for (const role of ROLES) {
    expect(services[role].command).toEqual(['serve', '--role', role]);
    expect(Object.keys(settingsSchema.shape)).toEqual(expect.arrayContaining(Object.keys(services[role].environment)));
  }
});

test('the worker requires the sandbox, and lifts what Docker puts in its way', () => {
  expect(services.worker.environment.EXPEDITOR_SANDBOX).toBe('required');
  expect(services.worker.security_opt).toEqual(
    expect.arrayContaining(['seccomp=unconfined', 'apparmor=unconfined', 'systempaths=unconfined']),
  );
});

test('the databases, which scripts can reach, have passwords with no default', () => {
  const { redis, postgres, worker } = services;
  expect(redis.command.join(' ')).toMatch(/--requirepass \$\{REDIS_PASSWORD\}/);
  expect(postgres.environment.POSTGRES_PASSWORD).toMatch(/^\$\{POSTGRES_PASSWORD\}$/);
  expect(worker.environment.REDIS_URL).toMatch(/:\$\{REDIS_PASSWORD:\?.*\}@redis/);
  expect(worker.environment.DATABASE_URL).toMatch(/:\$\{POSTGRES_PASSWORD:\?.*\}@postgres/);
});

test.each(['store', 'artifacts'])("both roles keep %s/ on one named volume, which is the image's user's", (name) => {
  for (const role of ROLES)
    expect(services[role].volumes).toContain(`${name}:${services[role].environment.EXPEDITOR_DATA_DIR}/${name}`);
  expect(volumes).toHaveProperty(name);
  // A new volume takes its owner from the image's directory. Without one, it is root's.
  const [, owned] = /install -d -o node -g node (.*)/.exec(readFileSync('Dockerfile', 'utf8'));
  expect(owned.split(' ')).toContain(`/data/${name}`);
});
