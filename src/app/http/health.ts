import { Hono } from 'hono';
import { z } from 'zod';
import type { Monitor } from '../../features/health/monitor.ts';
import type { Role } from '../../features/health/queries.ts';
import type { Services } from '../../features/server/services.ts';
import { described } from '../openapi/operation.ts';
import { METRICS_TYPE, metricsReader } from './metrics.ts';

export interface Status {
  role: Role;
  started: boolean;
  stopping: boolean;
  monitor: Monitor;
  problems(): string[];
}

const health = z.object({ alive: z.boolean() });

const access = 'anyone';

const NO_SECRET =
  "The server takes no webhooks, since it has no WEBHOOK_SECRET. Set that to the App's secret. If the App's webhook is " +
  'off on purpose, the server still finds merges by polling, so probe /healthz instead.';

const readiness = z.object({ ready: z.boolean(), warnings: z.array(z.string()) }).meta({ id: 'Readiness' });

export function healthRoutes(services: Services, status: Status): Hono {
  const readMetrics = metricsReader(services, status.monitor);
  const alive = described(
    { name: 'getHealth', summary: 'Whether the process is alive', access, replies: { 200: [health], 503: [health] } },
    async (context) => {
      const isWedged = services.database.isWedged?.();
      return context.json({ alive: !isWedged }, isWedged ? 503 : 200);
    },
  );
  const ready = described(
    {
      name: 'getReadiness',
      summary: 'Whether it can do its work',
      access,
      replies: { 200: [readiness], 503: [readiness] },
    },
    async (context) => {
      const { vitals, warnings: found } = await status.monitor.read();
      const obstacles = findObstacles(services, status);
      // No other warning makes it unready: a webhook that is stored is not lost, and one that is turned away may be.
      const ready = obstacles.length === 0 && vitals.journal !== undefined;
      const troubles = found.map(({ message, remedy }) => `${message} ${remedy}`);
      // This route is open to all, and a problem may name a private repository.
      const unread =
        status.problems().length > 0 ? ["Some projects could not be read from GitHub. The server's log says why."] : [];
      const warnings = [...obstacles, ...troubles, ...services.settings.warnings, ...unread];
      return context.json({ ready, warnings }, ready ? 200 : 503);
    },
  );
  const metrics = described(
    { name: 'getMetrics', summary: 'Metrics for Prometheus', access, replies: { 200: ['text/plain'] } },
    async (context) => context.body(await readMetrics(), 200, { 'content-type': METRICS_TYPE }),
  );
  return new Hono().get('/healthz', alive).get('/readyz', ready).get('/metrics', metrics);
}

function findObstacles({ settings }: Services, { role, started, stopping }: Status): string[] {
  const obstacles = started ? [] : ['The server is starting.'];
  if (stopping) obstacles.push('The server is stopping.');
  if (!settings.github) obstacles.push('The GitHub App is not set up.');
  else if (role !== 'worker' && !settings.webhookSecret) obstacles.push(NO_SECRET);
  return obstacles;
}
