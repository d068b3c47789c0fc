import { createHash } from 'node:crypto';
import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import { isSameToken } from './bearer.ts';
import { HttpError } from './errors.ts';

const MOST_GUESSES = 20;
const WINDOW_MS = 60_000;

/**
 * A token this long cannot be guessed. Limiting tries would only let a stranger behind the same proxy lock its holders
 * out.
 */
const SAFE_LENGTH = 32;

/** Every route asks here whether it was given the admin token, so that guesses at a short one share one limit. */
export class AdminToken {
  readonly value: string;
  /** By address. A client that repeats one stale token has guessed only once. */
  readonly #guesses = new Map<string | undefined, Set<string>>();
  #windowEndsAt = 0;

  constructor(value: string) {
    this.value = value;
  }

  /** Past the limit the right token is refused too, or the answer would still tell it from a wrong one. */
  accepts(context: Context, given: string): boolean {
    if (this.value.length >= SAFE_LENGTH) return isSameToken(given, this.value);
    const guesses = this.#guessesOf(context);
    if (guesses.size >= MOST_GUESSES) throw this.#refusal(context);
    if (isSameToken(given, this.value)) return true;
    guesses.add(createHash('sha256').update(given).digest('base64'));
    return false;
  }

  #guessesOf({ env }: Context<{ Bindings: HttpBindings }>): Set<string> {
    if (performance.now() >= this.#windowEndsAt) {
      this.#guesses.clear();
      this.#windowEndsAt = performance.now() + WINDOW_MS;
    }
    const address = env.incoming.socket.remoteAddress;
    const guesses = this.#guesses.get(address) ?? new Set();
    this.#guesses.set(address, guesses);
    return guesses;
  }

  #refusal(context: Context): HttpError {
    context.header('retry-after', String(Math.ceil((this.#windowEndsAt - performance.now()) / 1000)));
    const message = 'Too many wrong tokens have come from your address. Try again in a minute.';
    return new HttpError(429, 'too_many_guesses', message);
  }
}
