import { expect, test } from 'vitest';
import { judgeDeliveries } from '../../src/app/doctor/deliveries.ts';
import { judgeRoom } from '../../src/app/doctor/host.ts';
import { judgeGrant, judgeRegistration } from '../../src/app/doctor/rights.ts';
import { readAppManifest } from '../../src/config/settings/app-manifest.ts';
import { readSettings } from '../../src/config/settings/settings.ts';

test('a failed delivery counts until it is redelivered, and only warns once it is old and others arrive', () => {
  const now = new Date();
  const settings = readSettings({ WEBHOOK_SECRET: 'secret' });
  const sent = (guid, status_code, minutes, event = 'push') => {
    return { guid, status_code, status: '', event, delivered_at: new Date(now.getTime() - minutes * 60_000) };
  };
  const judge = (...deliveries) => judgeDeliveries(settings, deliveries, now);

  expect(judge(sent('a', 503, 1, 'ping')).state).toBe('ok');
  expect(judge(sent('a', 200, 1), sent('a', 502, 2)).state).toBe('ok');
  expect(judge(sent('b', 200, 1), sent('a', 502, 2)).state).toBe('failed');
  expect(judge(sent('b', 200, 1), sent('a', 502, 90)).state).toBe('warning');
  expect(judge(sent('a', 401, 90))).toMatchObject({
    state: 'failed',
    remedy: expect.stringContaining('WEBHOOK_SECRET'),
  });
});

test('an App needs no events for a server that only polls, and need not list those of checks', () => {
  const { default_permissions, default_events } = readAppManifest();
  const [polling, listening] = [readSettings({}), readSettings({ WEBHOOK_SECRET: 'secret' })];
  const { merge_queues: _, ...permissions } = default_permissions;
  const bare = { name: 'Bot', permissions, events: [] };
  const events = default_events.filter((event) => !event.startsWith('check_'));
  const full = { name: 'Bot', permissions: default_permissions, events };
  const refused = { guid: 'a', event: 'push', status_code: 503, status: '', delivered_at: new Date() };

  expect([judgeRegistration(polling, bare).state, judgeGrant(polling, bare, full).state]).toEqual(['ok', 'ok']);
  expect(judgeRegistration(polling, { ...bare, permissions: {} }).state).toBe('failed');
  expect([bare, full].map((app) => judgeRegistration(listening, app).state)).toEqual(['failed', 'ok']);
  expect([[], [refused]].map((sent) => judgeDeliveries(polling, sent, new Date()).state)).toEqual(['off', 'failed']);
});

test('a disk warns below 2 GB, and fails below half of one', () => {
  expect([0.4, 1.9, 2].map((free) => judgeRoom('/data', free * 2 ** 30).state)).toEqual(['failed', 'warning', 'ok']);
});
