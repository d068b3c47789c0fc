import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { PassingFault } from '../../lib/faults.ts';
import type { Database, Sql } from '../database.ts';

const LEASE_MS = 15_000;
const RENEW_MS = 3000;
const OUTAGE = { tries: 120, pauseMs: 500 };
const EXPIRY = `now() + interval '${LEASE_MS} milliseconds'`;

/** Another worker has taken the project over. Whoever sees this must stop without a word. */
export class LeaseLost extends Error {
  override name = 'LeaseLost';
}

/** One worker's sole right to work on one project. It lapses soon after the worker dies or freezes. */
export class Lease {
  readonly #database: Database;
  readonly #identity: [project: number, token: string];
  readonly #lost = new AbortController();
  readonly #heartbeat: NodeJS.Timeout;

  /** Nothing if another worker holds the project. */
  static async take(database: Database, project: number): Promise<Lease | undefined> {
    const token = randomUUID();
    const taken = await database.query(
      `insert into expeditor.leases as l (project, token, expires_at) values ($1, $2, ${EXPIRY})
       on conflict (project) do update set token = $2, expires_at = ${EXPIRY} where l.expires_at < now()
       returning project`,
      [project, token],
    );
    return taken.length > 0 ? new Lease(database, [project, token]) : undefined;
  }

  private constructor(database: Database, identity: [number, string]) {
    this.#database = database;
    this.#identity = identity;
    // A renewal that cannot reach the database proves nothing either way; the next write will tell.
    this.#heartbeat = setInterval(() => this.#renew(database).catch(() => undefined), RENEW_MS);
  }

  /** Aborted once the lease is known to be lost. */
  get signal(): AbortSignal {
    return this.#lost.signal;
  }

  /**
   * A transaction that commits only if the lease is still ours. Nobody can take the lease while it is open. It waits for
   * a database that is restarting, as only this worker knows how the script that it has just run came out.
   */
  async write<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    for (let tries = 1; ; tries++) {
      let hasBegun = false;
      try {
        return await this.#database.transaction(async (sql) => {
          await this.#renew(sql);
          hasBegun = true;
          return work(sql);
        });
      } catch (fault) {
        if (hasBegun || !(fault instanceof PassingFault) || tries === OUTAGE.tries) throw fault;
        await sleep(OUTAGE.pauseMs, undefined, { ref: false });
      }
    }
  }

  async release(): Promise<void> {
    clearInterval(this.#heartbeat);
    await this.#database.query('delete from expeditor.leases where project = $1 and token = $2', this.#identity);
  }

  async #renew(sql: Sql): Promise<void> {
    const held = await sql.query(
      `update expeditor.leases set expires_at = ${EXPIRY} where project = $1 and token = $2 returning project`,
      this.#identity,
    );
    if (held.length > 0) return;
    this.#lost.abort(new LeaseLost('Another worker has taken over the project.'));
    this.signal.throwIfAborted();
  }
}

/** For a process that knows it is the only one: whoever held these is dead. */
export async function dropAllLeases(sql: Sql): Promise<void> {
  await sql.query('delete from expeditor.leases');
}

/** The projects that have work which is due, and nobody doing it. */
export async function unattendedProjects(sql: Sql): Promise<number[]> {
  const rows = await sql.query<{ project: number }>(
    `(select project from expeditor.inbox where outcome is null
      union select project from expeditor.runs where state in ('queued', 'running'))
     except select project from expeditor.leases where expires_at >= now()
     except select project from expeditor.backoffs where retry_at > now()`,
  );
  return rows.map(({ project }) => project);
}
