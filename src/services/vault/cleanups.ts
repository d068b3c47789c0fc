import { messageOf } from '../../lib/faults.ts';
import type { Reply } from './api.ts';
import { keepRenewed } from './renewal.ts';
import type { Vault } from './vault.ts';

/** What one job has been lent, and has to give back at its end. */
export class Cleanups {
  readonly #held: { what: string; end(): Promise<unknown> }[] = [];

  add(what: string, end: () => Promise<unknown>): void {
    this.#held.push({ what, end });
  }

  /** Reads a path. If the reply is leased, the lease is renewed until it is revoked. */
  async read(vault: Vault, path: string): Promise<Reply> {
    const reply = await vault.read(path);
    const { lease_id, lease_duration, renewable } = reply;
    if (!lease_id) return reply;
    const renew = async (): Promise<number> => (await vault.write('sys/leases/renew', { lease_id })).lease_duration;
    const stop = keepRenewed(renewable ? lease_duration : 0, renew);
    this.add(`The lease of ${path}`, () => {
      stop();
      return vault.write('sys/leases/revoke', { lease_id });
    });
    return reply;
  }

  /** Returns a line for each that could not be ended. */
  async revoke(): Promise<string[]> {
    const problems = this.#held.splice(0).map(({ what, end }) =>
      end().then(
        () => [],
        (error: unknown) => [`${what} could not be revoked, and lasts until it expires. ${messageOf(error)}`],
      ),
    );
    return (await Promise.all(problems)).flat();
  }
}
