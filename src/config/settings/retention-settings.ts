import { z } from 'zod';

/** For how many days each thing is kept. Absent if for ever. */
export type RetentionSettings = Record<'logs' | 'buildArtifacts' | 'workloads' | 'clones', number | undefined>;

const DAYS = 'must be a whole number of days, or 0 to keep everything';

export const days = z.coerce.number(DAYS).int(DAYS).min(0, DAYS).max(36_500, DAYS);

export const retentionSchema = z.object({
  EXPEDITOR_KEEP_LOGS_DAYS: days.default(90),
  EXPEDITOR_KEEP_BUILD_ARTIFACTS_DAYS: days.default(30),
  EXPEDITOR_KEEP_WORKLOADS_DAYS: days.default(400),
  EXPEDITOR_KEEP_CLONES_DAYS: days.default(30),
});

export function toRetentionSettings(values: z.output<typeof retentionSchema>): RetentionSettings {
  return {
    logs: values.EXPEDITOR_KEEP_LOGS_DAYS || undefined,
    buildArtifacts: values.EXPEDITOR_KEEP_BUILD_ARTIFACTS_DAYS || undefined,
    workloads: values.EXPEDITOR_KEEP_WORKLOADS_DAYS || undefined,
    clones: values.EXPEDITOR_KEEP_CLONES_DAYS || undefined,
  };
}
