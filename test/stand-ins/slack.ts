import { randomUUID } from 'node:crypto';
import type { Server } from 'node:http';
import { type WebSocket, WebSocketServer } from 'ws';
import { z } from 'zod';
import { type CommandResult, DEADLINE_MS, type Form, openResponseUrl } from '../../src/demo/slack/commands.ts';
import { startSlack } from '../../src/demo/slack/index.ts';
import type { Workspace } from '../../src/demo/slack/workspace.ts';

const acknowledgement = z.object({
  envelope_id: z.string(),
  payload: z.object({ text: z.string().optional(), response_type: z.string().optional() }).optional(),
});

type Reply = z.output<typeof acknowledgement>['payload'];

/** The demo's Slack, which also serves Socket Mode. */
export async function startSlackWithSocketMode(options = {}) {
  let socketMode: SocketMode;
  const slack = await startSlack({
    ...options,
    socketMode(workspace, server) {
      socketMode = new SocketMode(workspace, server);
      return socketMode;
    },
  });
  return Object.assign(slack, { socketMode });
}

/** Slack's end of Socket Mode. */
class SocketMode {
  /** Oldest first. */
  readonly connections: WebSocket[] = [];
  readonly #workspace: Workspace;
  readonly #awaited = new Map<string, (reply: Reply) => void>();

  constructor(workspace: Workspace, server: Server) {
    this.#workspace = workspace;
    const ticketOf = (path = ''): string => new URL(path, workspace.url).searchParams.get('ticket') ?? '';
    new WebSocketServer({
      server,
      path: '/link/',
      verifyClient: ({ req }: { req: { url?: string | undefined } }) => workspace.tickets.delete(ticketOf(req.url)),
    }).on('connection', (socket) => this.#greet(socket));
  }

  /** Says that the connections will be closed, as Slack does every few hours. */
  warn(): void {
    for (const socket of this.connections) socket.send(JSON.stringify({ type: 'disconnect', reason: 'warning' }));
  }

  drop(): void {
    for (const socket of this.connections.splice(0)) socket.terminate();
  }

  /** Rejects if the app is slower than Slack allows. */
  async send(form: Form): Promise<CommandResult> {
    const { url, followUps } = openResponseUrl(this.#workspace);
    const fields = form(url);
    const envelope = fields.payload
      ? { type: 'interactive', payload: JSON.parse(fields.payload), accepts_response_payload: false }
      : { type: 'slash_commands', payload: fields, accepts_response_payload: true };
    const id = randomUUID();
    const reply = await this.#deliver(id, envelope);
    const replay = (): Promise<number> => this.#deliver(id, envelope).then(() => 200);
    return { status: 200, text: reply?.text ?? '', responseType: reply?.response_type, followUps, replay };
  }

  #deliver(id: string, envelope: object): Promise<Reply> {
    const socket = this.connections.at(-1);
    if (!socket) return Promise.reject(new Error('The app is not connected by Socket Mode'));
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => reject(new Error('The envelope was not acknowledged within 3 seconds')),
        DEADLINE_MS,
      );
      this.#awaited.set(id, (reply) => {
        clearTimeout(timer);
        resolve(reply);
      });
      socket.send(JSON.stringify({ envelope_id: id, ...envelope }));
    });
  }

  #greet(socket: WebSocket): void {
    const { connections } = this;
    connections.push(socket);
    socket.on('error', () => undefined);
    socket.on('close', () => connections.includes(socket) && connections.splice(connections.indexOf(socket), 1));
    socket.on('message', (data) => {
      const { envelope_id: id, payload } = acknowledgement.parse(JSON.parse(String(data)));
      this.#awaited.get(id)?.(payload);
      this.#awaited.delete(id);
    });
    socket.send(JSON.stringify({ type: 'hello', num_connections: connections.length }));
  }
}
