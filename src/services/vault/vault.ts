import type { VaultSettings } from '../../config/settings/vault-settings.ts';
import { HttpRefusal } from '../../lib/faults.ts';
import { connect, type Reply, type Send } from './api.ts';
import { createLogin, type Login } from './login.ts';

/** Vault or OpenBao, signed in. It sends nothing until it is used or kept alive. */
export class Vault {
  readonly settings: VaultSettings;
  readonly login: Login;
  /** For a request with another token than our own. */
  readonly send: Send;

  constructor(settings: VaultSettings) {
    this.settings = settings;
    this.send = connect(settings);
    this.login = createLogin(this.send, settings);
  }

  read(path: string): Promise<Reply> {
    return this.#signedIn(path);
  }

  write(path: string, body: object): Promise<Reply> {
    return this.#signedIn(path, body);
  }

  async #signedIn(path: string, body?: object): Promise<Reply> {
    const token = await this.login.token();
    try {
      return await this.send(path, token, body);
    } catch (error) {
      if (!(error instanceof HttpRefusal && error.status === 403 && (await this.login.replace(token)))) throw error;
      return this.send(path, await this.login.token(), body);
    }
  }
}
