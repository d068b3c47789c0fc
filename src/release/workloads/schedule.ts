import { createRequire } from 'node:module';

export interface Schedule {
  name: string;
  cronline: string;
}

/** The first time after `after` that a cron line names, in UTC. Nothing if it is no cron line, or names no time. */
export function nextTick(cronline: string, after: Date): Date | undefined {
  // The parser would fill in missing fields, and turn a slip into a schedule that fires every minute.
  if (!cronline.startsWith('@') && cronline.trim().split(/\s+/).length < 5) return undefined;
  // It is slow to load, and most configs have no schedule.
  const { CronExpressionParser }: typeof import('cron-parser') = createRequire(import.meta.url)('cron-parser');
  try {
    return CronExpressionParser.parse(cronline, { currentDate: after, tz: 'UTC', hashSeed: cronline }).next().toDate();
  } catch {
    return undefined;
  }
}
