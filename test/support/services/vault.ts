import { randomUUID } from 'node:crypto';

/** Sets a Vault up through its API, so that the same calls serve the stand-in and a real server. */
export function administer({ VAULT_ADDR, VAULT_TOKEN }) {
  const call = async (path, body?, token = VAULT_TOKEN) => {
    const init = body ? { method: 'POST', body: JSON.stringify(body) } : {};
    const response = await fetch(`${VAULT_ADDR}/v1/${path}`, { ...init, headers: { 'x-vault-token': token } });
    const text = await response.text();
    if (!response.ok) throw new Error(`${response.status} ${text}`);
    return text && JSON.parse(text);
  };
  const unique = (name) => `${name}-${randomUUID().slice(0, 8)}`;
  return {
    call,
    async kv(version, name = 'kv') {
      const mount = unique(name);
      await call(`sys/mounts/${mount}`, { type: 'kv', options: { version: String(version) } });
      // A real KV v2 mount refuses writes for a moment after it is made.
      const put = async (path, data, tries = 20) =>
        call(version === 2 ? `${mount}/data/${path}` : `${mount}/${path}`, version === 2 ? { data } : data).catch(
          async (error) => {
            if (tries === 0) throw error;
            await new Promise((done) => setTimeout(done, 250));
            return put(path, data, tries - 1);
          },
        );
      return { mount, put };
    },
    async policy(rules) {
      const name = unique('policy');
      const blocks = Object.entries(rules).map(
        ([path, capability]) => `path "${path}" { capabilities = ["${capability}"] }`,
      );
      await call(`sys/policies/acl/${name}`, { policy: blocks.join('\n') });
      return name;
    },
    token: async (options) => (await call('auth/token/create', options)).auth.client_token,
    async appRole(options) {
      const mount = unique('approle');
      await call(`sys/auth/${mount}`, { type: 'approle' });
      await call(`auth/${mount}/role/ci`, options);
      return {
        VAULT_TOKEN: '',
        VAULT_APPROLE_MOUNT: mount,
        VAULT_ROLE_ID: (await call(`auth/${mount}/role/ci/role-id`)).data.role_id,
        VAULT_SECRET_ID: (await call(`auth/${mount}/role/ci/secret-id`, {})).data.secret_id,
      };
    },
  };
}

/** Gives the stand-in accounts of each type. A real server would need the clouds behind them. */
export function addAccounts(vault, dynamic = 'account/dynamic', fixed = 'account/static') {
  const engine = (type, name, ...roles) => {
    vault.write(`sys/mounts/${dynamic}/${type}/${name}`, { type });
    for (const role of roles) vault.write(`${dynamic}/${type}/${name}/${role}`);
  };
  engine('aws', 'ci', 'roles/default');
  engine('aws', 'cd', 'roles/default');
  engine('azure', 'ci', 'roles/default');
  engine('gcp', 'ci', 'roleset/service-account', 'roleset/access-token');
  for (const mount of [`${dynamic}/github`, fixed]) vault.write(`sys/mounts/${mount}`, { type: 'kv' });
  for (const owner of ['acme', 'chef']) vault.put(`${dynamic}/github/${owner}`, { token: `token-of-${owner}` });
  vault.put(`${fixed}/azure/ci`, { tenant_id: 'the-tenant', subscription_id: 'the-subscription' });
  vault.put(`${fixed}/aws/cd`, { region: 'eu-west-2' });
}
