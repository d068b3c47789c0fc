import type { Context, MiddlewareHandler } from 'hono';
import { atMost } from '../../lib/timing.ts';
import { errorResponse, HttpError } from './errors.ts';

/** How long the rest of a refused body may take to arrive, and how long it may pause. */
const LINGER_MS = 10_000;
const IDLE_MS = 1000;

/** A body that states its length is refused at once. One that does not is kept only as far as the limit. */
export function limitBody(megabytes: number): MiddlewareHandler {
  const limit = megabytes * 1024 * 1024;
  const tooLarge = new HttpError(413, 'too_large', `The body is larger than ${megabytes} MB.`);
  return async (context, next) => {
    const { url, method, headers } = context.req.raw;
    if (Number(headers.get('content-length')) > limit) return refuse(context, tooLarge);
    const stream = headers.has('transfer-encoding') && context.req.raw.body;
    if (stream) {
      const body = await readUpTo(stream, limit);
      if (!body) return refuse(context, tooLarge);
      context.req.raw = new Request(url, { method, headers, body });
    }
    return next();
  };
}

async function readUpTo(stream: ReadableStream<Uint8Array>, limit: number): Promise<Buffer<ArrayBuffer> | undefined> {
  // One buffer, since a list of chunks could be made to cost far more than its bytes. Its pages cost nothing until used.
  const body = Buffer.allocUnsafeSlow(limit);
  let length = 0;
  // Cancelling would close the connection before the refusal is sent.
  for await (const chunk of stream.values({ preventCancel: true })) {
    if (length + chunk.length > limit) return undefined;
    body.set(chunk, length);
    length += chunk.length;
  }
  return body.subarray(0, length);
}

/**
 * The whole reply goes out now, but ends only once the body has. Its end may close the connection, and a client that
 * sends everything before it reads would then see a broken pipe and no reply.
 */
async function refuse(context: Context, error: HttpError): Promise<Response> {
  const reply = errorResponse(context, error);
  const bytes = new Uint8Array(await reply.arrayBuffer());
  reply.headers.set('content-length', String(bytes.length));
  const { body } = context.req.raw;
  const lingering = new ReadableStream<Uint8Array>({
    start: (controller) => controller.enqueue(bytes),
    async pull(controller) {
      if (body) await discard(body.getReader());
      controller.close();
    },
  });
  return new Response(lingering, reply);
}

async function discard(reader: ReadableStreamDefaultReader<Uint8Array>): Promise<void> {
  const until = Date.now() + LINGER_MS;
  while (Date.now() < until) {
    const next = await atMost(IDLE_MS, reader.read()).catch(() => undefined);
    if (!next || next.done) return;
  }
}
