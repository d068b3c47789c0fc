import { readFileSync, rmSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { readVaultSettings } from '../../src/config/settings/vault-settings.ts';
import { listen } from '../../src/demo/listen.ts';
import { resolveSecrets } from '../../src/services/vault/resolve.ts';
import { Vault } from '../../src/services/vault/vault.ts';
import { startRealVault, vaultProgram } from '../support/services/real-vault.ts';
import { eventually, execute, temporaryDirectory } from '../support/system.ts';

// What no stand-in can show: TLS, the vault command, and the replies and leases of real engines.

const IDENTITY = '<GetCallerIdentityResponse><GetCallerIdentityResult/></GetCallerIdentityResponse>';
const SESSION = `<AssumeRoleResponse><AssumeRoleResult>
  <Credentials><AccessKeyId>ASIA1</AccessKeyId><SecretAccessKey>the-key</SecretAccessKey>
    <SessionToken>the-session</SessionToken><Expiration>EXPIRY</Expiration></Credentials>
  <AssumedRoleUser><Arn>arn:aws:sts::123456789012:assumed-role/ci/vault</Arn></AssumedRoleUser>
</AssumeRoleResult></AssumeRoleResponse>`;

/** What Vault's AWS and Consul engines ask of the services behind them. */
async function answerEngine(request) {
  if (request.url.includes('/v1/acl/token'))
    return Response.json(request.method === 'PUT' ? { AccessorID: 'an-accessor', SecretID: 'the-consul-token' } : true);
  const expiry = new Date(Date.now() + 3_600_000).toISOString();
  return new Response((await request.text()).includes('AssumeRole') ? SESSION.replace('EXPIRY', expiry) : IDENTITY);
}

describe.runIf(vaultProgram)('a Vault with TLS, set up as the docs say', () => {
  const home = temporaryDirectory();
  let [server, behind, login] = [];

  async function sh(script, settings = server.settings) {
    const env = { PATH: process.env.PATH, HOME: home, ...settings };
    const { status, stdout, stderr } = await execute('bash', ['-ec', script], { env });
    if (status !== 0) throw new Error(stderr);
    return stdout.trim();
  }

  function resolve(request, settings = {}) {
    const vault = new Vault(readVaultSettings({ ...server.settings, ...login, ...settings }));
    onTestFinished(() => vault.login.close());
    const access = { project: 'acme/agent:main', trust: 'merged', globs: ['*'], vaultPolicies: ['agent-release'] };
    return resolveSecrets({ vault, access, gitOrigin: 'https://github.test' }, { home, ...request });
  }

  beforeAll(async () => {
    [server, behind] = await Promise.all([startRealVault({ tls: true }), listen()]);
    behind.serve(answerEngine);
    await sh(/```sh\n(vault policy write .*?)```/s.exec(readFileSync('docs/how-to/use-vault-secrets.md', 'utf8'))[1]);
    login = {
      VAULT_TOKEN: '',
      VAULT_ROLE_ID: await sh('vault read -field=role_id auth/approle/role/expeditor/role-id'),
      VAULT_SECRET_ID: await sh('vault write -f -field=secret_id auth/approle/role/expeditor/secret-id'),
    };
  });
  afterAll(async () => {
    await Promise.all([server.close(), behind.close()]);
    rmSync(home, { recursive: true });
  });

  test("signs a job's vault command in, until its end", async () => {
    await sh(`echo 'path "secret/data/agent/*" { capabilities = ["read"] }' | vault policy write agent-release -
      vault kv put secret/agent/npm token=the-token`);
    const { environment, revoke } = await resolve({ secrets: true });
    expect(await sh('vault kv get -field=token secret/agent/npm', environment)).toBe('the-token');
    expect(await revoke()).toEqual([]);
    const { VAULT_CACERT } = server.settings;
    await expect(sh('vault token lookup', { ...environment, VAULT_CACERT })).rejects.toThrow('invalid token');
  });

  test('gives no older version of a secret that was deleted', async () => {
    await sh('vault kv put secret/old key=first; vault kv put secret/old key=second; vault kv delete secret/old');
    await expect(resolve({ secrets: { OLD: { path: 'secret/old', field: 'key' } } })).rejects.toThrow(
      'Cannot get OLD. Vault has no secret at secret/old',
    );
  });

  test('names the setting for a certificate that is not trusted, and for plain HTTP', async () => {
    const VAULT_ADDR = server.settings.VAULT_ADDR.replace('https', 'http');
    for (const [settings, remedy] of [
      [{ VAULT_CACERT: '' }, 'VAULT_CACERT'],
      [{ VAULT_ADDR }, 'needs https'],
    ]) {
      const fault = { name: 'LastingFault', message: expect.stringContaining(remedy) };
      await expect(resolve({ secrets: true }, settings)).rejects.toMatchObject(fault);
    }
  });

  test('gives an AWS account, renews a lease while the job runs, and revokes both', async () => {
    const [aws, consul] = ['account/dynamic/aws/ci', 'account/consul'];
    await sh(`vault secrets enable -path=${aws} aws
      vault write ${aws}/config/root access_key=AKIA1 secret_key=root region=us-east-1 sts_region=us-east-1 \\
        sts_endpoint=${behind.url} iam_endpoint=${behind.url}
      vault write ${aws}/roles/default credential_type=assumed_role role_arns=arn:aws:iam::123456789012:role/ci
      vault secrets enable -path=${consul} consul
      vault write ${consul}/config/access address=${new URL(behind.url).host} token=root
      vault write ${consul}/roles/ci consul_policies=ci ttl=4s`);
    const fields = ['access_key_id', 'secret_access_key', 'session_token', 'region'];
    const secrets = Object.fromEntries(fields.map((field) => [field, { account: 'aws/ci', field }]));
    const { environment, revoke } = await resolve({
      secrets: { ...secrets, CONSUL: { path: `${consul}/creds/ci`, field: 'token' } },
    });
    expect(Object.values(environment)).toEqual(['ASIA1', 'the-key', 'the-session', 'us-east-1', 'the-consul-token']);
    const root = new Vault(readVaultSettings(server.settings));
    const leases = [];
    for (const path of [`${consul}/creds/ci`, `${aws}/sts/default`])
      leases.push(`${path}/${JSON.parse(await sh(`vault list -format=json sys/leases/lookup/${path}`))[0]}`);
    const lookUp = async (lease_id) => (await root.write('sys/leases/lookup', { lease_id })).data;
    await eventually(async () => expect((await lookUp(leases[0])).last_renewal).not.toBeNull());
    expect(await revoke()).toEqual([]);
    for (const lease of leases) await expect(lookUp(lease)).rejects.toThrow('invalid lease');
  });
});
