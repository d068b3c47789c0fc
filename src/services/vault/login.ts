import { z } from 'zod';
import type { VaultSettings } from '../../config/settings/vault-settings.ts';
import { HttpRefusal, LastingFault, unlessRefused } from '../../lib/faults.ts';
import type { Send } from './api.ts';
import { keepRenewed } from './renewal.ts';

export interface Login {
  token(): Promise<string>;
  /** After a denial: whether the token itself was at fault, and another is to be had. */
  replace(token: string): Promise<boolean>;
  /** Has a given token renewed from now on, even while nobody uses it. One from a login always is. */
  keepAlive(): void;
  close(): void;
}

export function createLogin(send: Send, { credentials, mounts }: VaultSettings): Login {
  if ('token' in credentials) return givenToken(send, credentials.token);
  const body = { role_id: credentials.roleId, secret_id: credentials.secretId };
  return new AppRoleLogin(send, `auth/${mounts.appRole}/login`, body);
}

const lookupSchema = z.object({ ttl: z.number(), renewable: z.literal(true) });

/** How soon to ask again about a token while Vault is sealed or away. */
const UNKNOWN_LIFE = 20;

function givenToken(send: Send, token: string): Login {
  let stop: (() => void) | undefined;
  let isKnown = false;
  const renew = async (): Promise<number> => {
    if (isKnown) return renewSelf(send, token);
    const { data } = await send('auth/token/lookup-self', token);
    isKnown = true;
    return lookupSchema.safeParse(data).data?.ttl ?? 0;
  };
  return {
    token: async () => token,
    replace: async () => false,
    keepAlive(): void {
      stop ??= keepRenewed(Number.MIN_VALUE, () =>
        renew().catch((error) => (error instanceof HttpRefusal ? 0 : UNKNOWN_LIFE)),
      );
    },
    close: () => stop?.(),
  };
}

async function renewSelf(send: Send, token: string): Promise<number> {
  return (await send('auth/token/renew-self', token, {})).auth?.lease_duration ?? 0;
}

/** Vault answers a missing mount and a locked role alike, even if the secret id is right. */
const DENIED_LOGIN =
  'Check VAULT_APPROLE_MOUNT and VAULT_NAMESPACE. If they are right, failed logins may have locked the role: ' +
  'see "vault read sys/locked-users".';

interface Session {
  token: string;
  /** From then on it has too little life left to give to new leases, which end when it does. */
  staleAt: number;
  stop(): void;
}

/** A token that is replaced is left to run out: revoking it would end the credentials of jobs that still run. */
class AppRoleLogin implements Login {
  readonly #send: Send;
  readonly #path: string;
  readonly #body: object;
  #session: Session | undefined;
  #signingIn: Promise<Session> | undefined;
  /** Without the default policy even a good token cannot look itself up, and each denial would spend a login. */
  #mayLookUp = true;

  constructor(send: Send, path: string, body: object) {
    this.#send = send;
    this.#path = path;
    this.#body = body;
  }

  async token(): Promise<string> {
    if (this.#session && Date.now() < this.#session.staleAt) return this.#session.token;
    this.#signingIn ??= this.#signIn().finally(() => {
      this.#signingIn = undefined;
    });
    return (await this.#signingIn).token;
  }

  async replace(token: string): Promise<boolean> {
    if (!this.#mayLookUp || (await this.#isKnown(token))) return false;
    if (this.#session?.token === token) this.#session.staleAt = 0;
    this.#mayLookUp = await this.#isKnown(await this.token());
    return true;
  }

  keepAlive(): void {}

  close(): void {
    this.#session?.stop();
  }

  async #isKnown(token: string): Promise<boolean> {
    const known = this.#send('auth/token/lookup-self', token).then(() => true);
    return known.catch((error: unknown) => !(error instanceof HttpRefusal && error.status === 403));
  }

  async #signIn(): Promise<Session> {
    const { auth } = await this.#send(this.#path, undefined, this.#body).catch((error: unknown) => {
      if (!(error instanceof HttpRefusal)) throw error;
      const why =
        error.status === 403
          ? `Vault denied ${this.#path}. ${DENIED_LOGIN}`
          : `${error.message} Check VAULT_ROLE_ID and VAULT_SECRET_ID.`;
      throw new LastingFault(`The login failed. ${why}`);
    });
    if (!auth) throw new LastingFault(`Vault gave no token at ${this.#path}. Check VAULT_APPROLE_MOUNT.`);
    const { client_token: token, lease_duration: life, renewable } = auth;
    const staleAfter = (seconds: number): number => Date.now() + (seconds - life / 4) * 1000;
    const session: Session = {
      token,
      staleAt: life > 0 ? staleAfter(life) : Number.POSITIVE_INFINITY,
      stop: keepRenewed(renewable ? life : 0, async () => {
        const granted = (await unlessRefused([400, 403], renewSelf(this.#send, token))) ?? 0;
        if (session.staleAt > 0) session.staleAt = staleAfter(granted);
        // Less than before means that it has met its greatest age.
        return granted < life ? 0 : granted;
      }),
    };
    this.#session = session;
    return session;
  }
}
