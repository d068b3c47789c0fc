import { Hono } from 'hono';
import { z } from 'zod';
import { handleBuildkiteEvent } from '../../features/builds/buildkite/news.ts';
import type { Services } from '../../features/server/services.ts';
import { buildPayload } from '../../services/buildkite/payloads.ts';
import { HttpError, parseInput, parseJson, refuseUnfit } from '../http/errors.ts';
import { described, type Operation } from '../openapi/operation.ts';
import { isFromBuildkite } from './signature.ts';

const BUILD_EVENTS = ['build.scheduled', 'build.running', 'build.failing', 'build.finished', 'build.skipped'];

const anyEvent = z.object({ event: z.string().optional() });
const buildEvent = z.object({ build: buildPayload, pipeline: buildPayload.shape.pipeline });

const RECEIVE: Operation = {
  name: 'receiveBuildkiteEvent',
  summary: 'Take a webhook, with X-Buildkite-Token or X-Buildkite-Signature',
  access: 'signature',
  body: anyEvent,
  replies: { 200: [z.object({ received: z.boolean() })] },
};

export function buildkiteRoutes(services: Services): Hono {
  const receive = described(RECEIVE, async (context) => {
    const token = services.settings.buildkite?.webhookToken;
    if (!token) {
      const needed = 'BUILDKITE_API_TOKEN, BUILDKITE_ORG and BUILDKITE_WEBHOOK_TOKEN';
      throw new HttpError(503, 'not_configured', `Buildkite's webhooks are refused until ${needed} are set.`);
    }
    const body = await context.req.text();
    if (!isFromBuildkite(token, context.req.raw.headers, body, new Date())) {
      const remedy = "Check BUILDKITE_WEBHOOK_TOKEN against the webhook's token, and this machine's clock.";
      throw new HttpError(401, 'bad_signature', `The token or signature does not match. ${remedy}`);
    }
    const payload = parseJson(body);
    const event = parseInput(anyEvent, payload).event ?? context.req.header('x-buildkite-event') ?? '';
    if (!BUILD_EVENTS.includes(event)) return context.json({ received: false });
    const { build, pipeline } = parseInput(buildEvent, payload);
    const remote = { ...build, pipeline: pipeline ?? build.pipeline };
    return context.json({ received: await handleBuildkiteEvent(services, remote).catch(refuseUnfit) });
  });
  return new Hono().post('/', receive);
}
