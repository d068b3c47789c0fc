import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseUnblocking } from '../../src/app/slack/builds.ts';
import { fillFields } from '../../src/features/builds/local/fields.ts';
import { allBut } from '../../src/features/builds/local/jobs/programs.ts';
import { chooseJob } from '../../src/features/builds/local/line.ts';
import { replay } from '../../src/features/builds/local/replay.ts';
import { readPipeline } from '../../src/pipelines/definition/index.ts';
import { temporaryDirectory } from '../support/system.ts';

const job = (id, more = {}) => ({
  id,
  kind: 'command',
  isRunning: false,
  locks: [],
  priority: 0,
  scope: 'acme',
  root: id,
  ...more,
});
const lock = (name, more = {}) => ({ name, limit: 1, ...more });

test('a job has all its locks or waits, and only its own scope can hold them', () => {
  const line = [job(1, { isRunning: true, locks: [lock('a')] }), job(2, { locks: [lock('b'), lock('a')] })];
  expect(chooseJob(line, [])).toBeUndefined();
  expect(chooseJob([...line, job(3, { locks: [lock('b')] })], []).id).toBe(3);
  expect(chooseJob([...line, job(3, { locks: [lock('a')], scope: 'other' })], []).id).toBe(3);
});

test("priority orders one owner's jobs, and does not get them ahead of another's", () => {
  const line = [job(1), job(2, { priority: 9 })];
  expect(chooseJob(line, []).id).toBe(2);
  expect(chooseJob([...line, job(3, { isRunning: true }), job(4, { scope: 'other' })], []).id).toBe(4);
});

test('an ordered group waits for earlier builds, but not for the build that triggered it', () => {
  const reserved = [{ scope: 'acme', root: 1, places: { deploy: 1 } }];
  const locks = [lock('group:deploy', { ordered: 'deploy' })];
  expect(chooseJob([job(2, { locks })], reserved)).toBeUndefined();
  expect(chooseJob([job(2, { locks, root: 1 })], reserved).id).toBe(2);
  expect(chooseJob([job(2, { locks: [lock('group:deploy')] })], reserved).id).toBe(2);
});

test('a replay takes ends in the order in which they came', async () => {
  const text =
    'steps: [{command: a, key: a}, {command: b}, {command: c, depends_on: a, cancel_on_build_failing: true}]';
  const plan = { pipeline: await readPipeline(text, { file: 'p.yml', environment: {} }), variables: {} };
  const ends = [
    ['0-0-0', { exitStatus: 0 }],
    ['1-0-0', { exitStatus: 1 }],
  ];
  expect([...(await replay(plan, {}, new Map(ends))).calledOff]).toEqual(['2-0-0']);
  const failedFirst = await replay(plan, {}, new Map(ends.toReversed()));
  expect([failedFirst.reached.length, failedFirst.result.state]).toEqual([2, 'failed']);
});

test('fields take defaults and choices, and every wrong answer is named', () => {
  const field = (key, more) => ({ key, label: key, required: true, multiple: false, ...more });
  const options = ['a, b', 'c', 'd'].map((value) => ({ label: value, value }));
  const fields = [
    field('size', { default: 'small' }),
    field('note', { required: false, format: '\\d+' }),
    field('to', { options, multiple: true }),
  ];
  expect(fillFields(fields, { to: ['a, b', 'c,d'] })).toEqual({ size: 'small', to: 'a, b\nc\nd' });
  expect(() => fillFields(fields, { size: ' ', note: '1x', to: 'e', nite: '' })).toThrow(
    /no field nite.*value for size.*note must match.*to must be among/s,
  );
});

test('a format that would stall the server is refused', () => {
  const fields = [{ key: 'note', label: 'note', format: '(?:a?){1000}'.repeat(10) }];
  expect(() => fillFields(fields, { note: 'a'.repeat(10_000) })).toThrow(/format of note.*counts are too large/);
});

test('an unblock command has a build, then a label, then fields', () => {
  expect(parseUnblocking('#3 Ship it a="x = y" a=z')).toEqual({
    build: 3,
    step: 'Ship it',
    answers: { a: ['x = y', 'z'] },
  });
  expect(['', 'three', '3 a=two words'].map(parseUnblocking)).toEqual([undefined, undefined, undefined]);
});

test('showing the installation to a job leaves out what is private inside it', async () => {
  const root = temporaryDirectory();
  mkdirSync(join(root, 'expeditor'));
  for (const name of ['zod', 'expeditor/.env', 'expeditor/main.js']) writeFileSync(join(root, name), '');
  expect(await allBut([join(root, 'expeditor/.env')], root)).toEqual([
    join(root, 'expeditor/main.js'),
    join(root, 'zod'),
  ]);
  rmSync(root, { recursive: true });
});
