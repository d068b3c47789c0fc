import { EventEmitter } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import type { PGlite } from '@electric-sql/pglite';
import type { PgPool, PgPoolClient, PgQueryResult } from 'bullmq';

/** As much of `pg.Pool` as BullMQ uses, over PGlite's single connection. */
export class EmbeddedPool extends EventEmitter implements PgPool {
  readonly #database: PGlite;

  constructor(database: PGlite) {
    super();
    this.#database = database;
  }

  async query<Row>(text: string, values: readonly unknown[] = []): Promise<PgQueryResult<Row>> {
    // Every client shares the connection, so one must not end another's subscription.
    if (/^\s*unlisten\b/i.test(text)) return { rows: [], rowCount: 0 };
    await setImmediate();
    const result =
      values.length > 0 ? await this.#database.query(text, [...values]) : (await this.#database.exec(text)).at(-1);
    const rows = (result?.rows ?? []) as Row[];
    return { rows, rowCount: rows.length || (result?.affectedRows ?? 0) };
  }

  async connect(): Promise<PgPoolClient> {
    const client = new EventEmitter();
    const release = this.#database.onNotification((channel, payload) =>
      client.emit('notification', { channel, payload }),
    );
    return Object.assign(client, { query: this.query.bind(this), release });
  }

  /** The database is closed by whoever opened it. */
  async end(): Promise<void> {}
}
