import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { WebSocket } from 'ws';
import { z } from 'zod';
import { messageOf } from '../../lib/faults.ts';
import { openSocketUrl } from './tokens.ts';

const HEARTBEAT_MS = 10_000;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 30_000;
const LARGEST_MESSAGE = 2 ** 20;

const messageSchema = z.object({
  type: z.string(),
  envelope_id: z.string().optional(),
  payload: z.unknown().optional(),
});

export interface Envelope {
  id: string;
  type: string;
  payload: unknown;
}

export interface SocketOptions {
  appToken: string;
  apiUrl: string;
  log: Logger;
  /** Gives what the acknowledgement is to carry. If it throws there is none, and Slack tells the sender. */
  answer(envelope: Envelope): Promise<object | undefined>;
  heartbeatMs?: number;
}

/** Socket Mode: Slack's requests arrive over a connection that we open, so the server needs no public address. */
export class SlackSocket {
  readonly #options: SocketOptions;
  readonly #closing = new AbortController();
  readonly #sockets = new Set<WebSocket>();

  /** Connects in the background, and again whenever the connection ends. */
  constructor(options: SocketOptions) {
    this.#options = options;
    void this.#stayConnected();
  }

  close(): void {
    this.#closing.abort();
    for (const socket of this.#sockets) socket.terminate();
  }

  async #stayConnected(): Promise<void> {
    const { signal } = this.#closing;
    let pauseMs = FIRST_PAUSE_MS;
    while (!signal.aborted) {
      const began = Date.now();
      await this.#serve().catch((error: unknown) => {
        if (!signal.aborted) this.#options.log.warn(`Slack commands do not arrive: ${messageOf(error)}`);
      });
      // A connection that opens and ends at once counts as a failure too.
      pauseMs = Date.now() - began > LONGEST_PAUSE_MS ? FIRST_PAUSE_MS : Math.min(pauseMs * 2, LONGEST_PAUSE_MS);
      await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
    }
  }

  /** Ends when another connection is needed. Slack says so ahead of time, and this one serves until Slack closes it. */
  async #serve(): Promise<void> {
    const { log, heartbeatMs = HEARTBEAT_MS } = this.#options;
    const url = await openSocketUrl(this.#options);
    if (this.#closing.signal.aborted) return;
    const socket = new WebSocket(url, { handshakeTimeout: HEARTBEAT_MS, maxPayload: LARGEST_MESSAGE });
    this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
    const ended = new Promise<void>((resolve) => {
      // An error is followed by a close.
      socket.on('error', () => undefined).once('close', () => resolve());
      socket.on('message', (data) => {
        const message = parseMessage(String(data));
        if (message?.type === 'hello') log.info('Connected to Slack by Socket Mode.');
        if (message?.type === 'disconnect') resolve();
        if (message?.envelope_id)
          void this.#acknowledge(socket, { id: message.envelope_id, type: message.type, payload: message.payload });
      });
    });
    await once(socket, 'open');
    endIfSilent(socket, heartbeatMs);
    await ended;
  }

  async #acknowledge(socket: WebSocket, envelope: Envelope): Promise<void> {
    try {
      socket.send(JSON.stringify({ envelope_id: envelope.id, payload: await this.#options.answer(envelope) }));
    } catch (error) {
      this.#options.log.warn(`A request from Slack was refused: ${messageOf(error)}`);
    }
  }
}

function parseMessage(text: string): z.output<typeof messageSchema> | undefined {
  try {
    return messageSchema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** A connection that a laptop's sleep or a firewall has cut gives no sign of it. */
function endIfSilent(socket: WebSocket, heartbeatMs: number): void {
  let unanswered = 0;
  const timer = setInterval(() => (++unanswered > 2 ? socket.terminate() : socket.ping()), heartbeatMs);
  socket.once('close', () => clearInterval(timer));
  socket.on('pong', () => {
    unanswered = 0;
  });
}
