import type { Credentials } from '../git/remote.ts';

const MARGIN_MS = 5 * 60_000;

/** GitHub gives an hour, so asking for more than this would only mint in vain. */
const LONGEST_NEED_MS = 55 * 60_000;

export type Permissions = Record<string, string>;

export interface Token {
  value: string;
  expiresAt: number;
  permissions: Permissions;
}

/** One installation token, kept in memory only and minted again before it runs out. */
export class RenewedToken implements Credentials {
  readonly #mint: () => Promise<Token>;
  #current: Token | undefined;
  #minting: Promise<Token> | undefined;

  constructor(mint: () => Promise<Token>) {
    this.#mint = mint;
  }

  /** A token that will last at least `neededMs`, as far as GitHub allows. */
  async token(neededMs = 0): Promise<string> {
    const until = Date.now() + Math.min(neededMs + MARGIN_MS, LONGEST_NEED_MS);
    if (this.#current && this.#current.expiresAt > until) return this.#current.value;
    this.#minting ??= this.#mint().finally(() => {
      this.#minting = undefined;
    });
    this.#current = await this.#minting;
    return this.#current.value;
  }

  async permissions(): Promise<Permissions> {
    await this.token();
    return this.#current?.permissions ?? {};
  }

  discard(): void {
    this.#current = undefined;
  }
}
