import { z } from 'zod';
import type { Meanings } from './environment.ts';

/** For how many days each thing is kept. Absent if for ever. */
export type RetentionSettings = Record<
  'logs' | 'buildArtifacts' | 'workloads' | 'clones' | 'caches' | 'builds' | 'audit',
  number | undefined
>;

const DAYS = 'must be a whole number of days, or 0 to keep everything';

export const days = z.coerce.number(DAYS).int(DAYS).min(0, DAYS).max(36_500, DAYS);

export const retentionSchema = z.object({
  EXPEDITOR_KEEP_LOGS_DAYS: days.default(90),
  EXPEDITOR_KEEP_BUILD_ARTIFACTS_DAYS: days.default(30),
  EXPEDITOR_KEEP_WORKLOADS_DAYS: days.default(400),
  EXPEDITOR_KEEP_CLONES_DAYS: days.default(30),
  EXPEDITOR_KEEP_CACHES_DAYS: days.default(30),
  // These are records that an operator may be bound to keep, so only the operator gives them an end.
  EXPEDITOR_KEEP_BUILDS_DAYS: days.default(0),
  EXPEDITOR_KEEP_AUDIT_DAYS: days.default(0),
});

export const retentionMeanings: Meanings = [
  ['EXPEDITOR_KEEP_LOGS_DAYS', 'Retention of logs'],
  [
    'EXPEDITOR_KEEP_BUILD_ARTIFACTS_DAYS EXPEDITOR_KEEP_CACHES_DAYS',
    'Retention of the uploads and the cached folders of local builds',
  ],
  [
    'EXPEDITOR_KEEP_WORKLOADS_DAYS EXPEDITOR_KEEP_CLONES_DAYS',
    'Retention of workloads with their runs, and of idle clones',
  ],
  ['EXPEDITOR_KEEP_BUILDS_DAYS EXPEDITOR_KEEP_AUDIT_DAYS', 'Retention of builds with their jobs, and of the audit'],
];

export function toRetentionSettings(values: z.output<typeof retentionSchema>): RetentionSettings {
  return {
    logs: values.EXPEDITOR_KEEP_LOGS_DAYS || undefined,
    buildArtifacts: values.EXPEDITOR_KEEP_BUILD_ARTIFACTS_DAYS || undefined,
    workloads: values.EXPEDITOR_KEEP_WORKLOADS_DAYS || undefined,
    clones: values.EXPEDITOR_KEEP_CLONES_DAYS || undefined,
    caches: values.EXPEDITOR_KEEP_CACHES_DAYS || undefined,
    builds: values.EXPEDITOR_KEEP_BUILDS_DAYS || undefined,
    audit: values.EXPEDITOR_KEEP_AUDIT_DAYS || undefined,
  };
}
