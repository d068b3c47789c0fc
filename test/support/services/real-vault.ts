import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findCondaProgram } from '../optional-programs.ts';
import { freePort, startProgram, temporaryDirectory } from '../system.ts';
import { administer } from './vault.ts';

export const vaultProgram = findCondaProgram('vault');

/** `vault server -dev`, with the stand-in's `settings`, `setSealed` and `close`. */
export async function startRealVault({ tls = false } = {}) {
  const [home, address] = [temporaryDirectory(), `127.0.0.1:${await freePort()}`];
  // It would otherwise take the next port too.
  writeFileSync(join(home, 'config.hcl'), 'disable_clustering = true\n');
  const mode = tls ? ['-dev-tls', `-dev-tls-cert-dir=${home}`] : ['-dev'];
  const server = await startProgram(
    vaultProgram,
    ['server', ...mode, `-dev-listen-address=${address}`, '-dev-no-store-token', '-config=config.hcl'],
    { cwd: home, env: { HOME: home, AWS_EC2_METADATA_DISABLED: 'true' }, ready: /Root Token: \S+\n/ },
  );
  const [, key, VAULT_TOKEN] = /Unseal Key: (\S+).*Root Token: (\S+)/s.exec(server.output);
  const settings = {
    VAULT_ADDR: `${tls ? 'https' : 'http'}://${address}`,
    VAULT_TOKEN,
    ...(tls && { VAULT_CACERT: join(home, 'vault-ca.pem') }),
  };
  return {
    settings,
    setSealed: (sealed) => administer(settings).call(sealed ? 'sys/seal' : 'sys/unseal', { key }),
    async close() {
      await server.stop('SIGKILL');
      rmSync(home, { recursive: true });
    },
  };
}
