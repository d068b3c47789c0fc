import { expect, test } from 'vitest';
import { summarizeConfig } from '../../src/config/summary.ts';
import { load } from './support.ts';

test.each([
  ['project: {alias: a}', undefined],
  ['promote: {actions: [bash:a]}', undefined],
  ['promote: {allowed: [U012, "@release"], actions: [bash:a]}', ['U012', '@release']],
  ['promote: {allowed: U012}', ['U012']],
  ['promote: {allowed: []}', []],
  ['promote:\n  allowed:', []],
  ['promote: {alowed: [U012]}', []],
  ['promote: {allowed: true}', []],
  ['promote: {allowed: {users: [U012]}, actions: [bash:a]}', []],
  ['promote: {allowed: "U012, U013"}', []],
  ['promote: [{allowed: U012}]', []],
])('who may promote under %j', async (yaml, allowed) => {
  expect(summarizeConfig((await load(yaml)).config).allowed).toEqual(allowed);
});
