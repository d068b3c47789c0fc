import { Hono, type HonoRequest } from 'hono';
import { z } from 'zod';
import { channelName, TEAM, type Workspace } from './workspace.ts';

type Reply = { ok: true; [field: string]: unknown } | { ok: false; error: string };
type Arguments = z.infer<typeof argumentsSchema>;

const MAX_TEXT_LENGTH = 40_000;
const BOT = { user: 'expeditor', user_id: 'U0000000002', bot_id: 'B0000000001' };

const argumentsSchema = z.object({
  token: z.string().optional(),
  channel: z.string().default(''),
  text: z.string().default(''),
  blocks: z.unknown().optional(),
  attachments: z.unknown().optional(),
});

const METHODS = new Map<string, (workspace: Workspace, args: Arguments) => Reply>([
  ['auth.test', ({ url }) => ({ ok: true, url: `${url}/`, team: TEAM.name, team_id: TEAM.id, ...BOT })],
  ['chat.postMessage', postMessage],
]);

/** Slack's Web API, which reports failure in the body of a 200. */
export function webApi(workspace: Workspace): Hono {
  return new Hono().post('/:method', async (context) => {
    return context.json(await call(workspace, context.req.param('method'), context.req));
  });
}

async function call(workspace: Workspace, name: string, request: HonoRequest): Promise<Reply> {
  const method = METHODS.get(name);
  if (!method) return failure('unknown_method');
  const isJson = request.header('content-type')?.startsWith('application/json');
  const args = argumentsSchema.safeParse(await (isJson ? request.json() : request.parseBody()).catch(() => undefined));
  if (!args.success) return failure('invalid_arguments');
  // Only a form may carry the token in its body.
  const token = request.header('authorization')?.replace(/^Bearer /, '') ?? (isJson ? undefined : args.data.token);
  if (!token) return failure('not_authed');
  return token === workspace.botToken ? method(workspace, args.data) : failure('invalid_auth');
}

function postMessage({ channels, messages }: Workspace, args: Arguments): Reply {
  const channel = channelName(args.channel);
  if (!channel || (channels && !channels.includes(channel))) return failure('channel_not_found');
  if (!args.text && !args.blocks && !args.attachments) return failure('no_text');
  const text = args.text.slice(0, MAX_TEXT_LENGTH);
  messages.push({ channel, text });
  const ts = `${Math.floor(Date.now() / 1000)}.${String(messages.length).padStart(6, '0')}`;
  return { ok: true, channel, ts, message: { type: 'message', text, ts, user: BOT.user_id, bot_id: BOT.bot_id } };
}

function failure(error: string): Reply {
  return { ok: false, error };
}
