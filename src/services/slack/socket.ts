import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../lib/faults.ts';
import type { Connection, ConnectionOptions, Envelope } from './socket-connection.ts';
import { appTokenFault } from './tokens.ts';

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 30_000;

export interface SocketOptions extends ConnectionOptions {
  log: Logger;
  /** Gives what the acknowledgement is to carry. If it throws there is none, and Slack tells the sender. */
  answer(envelope: Envelope): Promise<object | undefined>;
}

/** Socket Mode: Slack's requests arrive over a connection that we open, so the server needs no public address. */
export class SlackSocket {
  readonly #options: SocketOptions;
  readonly #closing = new AbortController();
  readonly #connections = new Set<Connection>();

  /** Connects in the background, and again whenever the connection ends. */
  constructor(options: SocketOptions) {
    this.#options = options;
    void this.#stayConnected();
  }

  close(): void {
    this.#closing.abort();
    for (const connection of this.#connections) void connection.disconnect();
  }

  /** If Slack is down when the library reconnects by itself, its unhandled rejection ends the process. So we reconnect. */
  async #stayConnected(): Promise<void> {
    const { signal } = this.#closing;
    let pauseMs = FIRST_PAUSE_MS;
    while (!signal.aborted) {
      const began = Date.now();
      await this.#serve().catch((error: unknown) => {
        const fault = appTokenFault(error ?? 'the connection was closed');
        if (!signal.aborted) this.#options.log.warn(`Slack commands do not arrive: ${fault.message}`);
      });
      // A connection that opens and ends at once counts as a failure too.
      pauseMs = Date.now() - began > LONGEST_PAUSE_MS ? FIRST_PAUSE_MS : Math.min(pauseMs * 2, LONGEST_PAUSE_MS);
      await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
    }
  }

  /** Ends when another connection is needed. Slack says so ahead of time, and this one serves until Slack closes it. */
  async #serve(): Promise<void> {
    const { log, answer } = this.#options;
    // The library brings its own HTTP client, which a server without Socket Mode need not load.
    const { Connection } = await import('./socket-connection.ts');
    if (this.#closing.signal.aborted) return;
    const connection = new Connection(this.#options);
    connection.on('slack_event', ({ envelope_id: id, type, body: payload, ack }) =>
      answer({ id, type, payload })
        .then(ack)
        .catch((error: unknown) => log.warn(`A request from Slack was refused: ${messageOf(error)}`)),
    );
    this.#connections.add(connection.once('disconnected', () => this.#connections.delete(connection)));
    const ended = new Promise((resolve) => connection.once('disconnected', resolve).once('expiring', resolve));
    await connection.open();
    log.info('Connected to Slack by Socket Mode.');
    await ended;
  }
}
