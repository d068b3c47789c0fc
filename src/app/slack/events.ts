import { createHash } from 'node:crypto';
import { Hono } from 'hono';
import { z } from 'zod';
import { messageOf } from '../../release/faults.ts';
import { isSignedBySlack, replyLater } from '../../services/slack.ts';
import type { Services } from '../../workers/services.ts';
import { atMost } from '../../workers/timing.ts';
import { HttpError, limitBody, parseInput } from '../errors.ts';
import { answerCommand } from './commands.ts';

/** Slack gives up after three seconds, and the network needs some of them. */
const ANSWER_MS = 2000;

const slashCommand = z.object({
  command: z.string(),
  text: z.string().default(''),
  user_id: z.string().min(1),
  user_name: z.string().optional(),
  response_url: z.url({ protocol: /^https?$/ }).optional(),
});

export function slackRoutes(services: Services): Hono {
  const secret = services.settings.slackSigningSecret;
  return new Hono().post('/', limitBody(1), async (context) => {
    if (!secret)
      throw new HttpError(503, 'not_configured', 'Slack commands are refused until SLACK_SIGNING_SECRET is set.');
    const body = Buffer.from(await context.req.arrayBuffer());
    const fields = Object.fromEntries(new URLSearchParams(body.toString()));
    // Slack probes the certificate with a request that may be unsigned.
    if (fields.ssl_check) return context.body(null, 200);
    if (!isSignedBySlack(secret, context.req.raw.headers, body)) {
      throw new HttpError(
        401,
        'bad_signature',
        'The signature is wrong or stale. Check SLACK_SIGNING_SECRET and the clock.',
      );
    }
    const { command, text, user_id, user_name, response_url } = parseInput(slashCommand, fields);
    // A request that is played again has the same signature, so it comes to the same workload.
    const token = createHash('sha256')
      .update(context.req.header('x-slack-signature') ?? '')
      .digest('hex')
      .slice(0, 32);
    const answer = answerCommand(services, { command, text, user: user_name || user_id, token });
    const reply = await atMost(ANSWER_MS, answer);
    if (!reply && response_url) {
      answer
        .then((late) => replyLater(response_url, late))
        .catch((error: unknown) => services.log.warn(messageOf(error)));
    }
    return context.json(reply ?? { response_type: 'ephemeral', text: 'Working on it. The answer will follow.' });
  });
}
