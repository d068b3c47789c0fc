import { createHash } from 'node:crypto';
import { promises as dns } from 'node:dns';
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer as createTlsServer } from 'node:https';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { text } from 'node:stream/consumers';
import { createServer as createTlsRelay } from 'node:tls';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { readSettings } from '../../src/config/settings/settings.ts';
import { listen } from '../../src/demo/listen.ts';
import { download } from '../../src/packaging/sources/download.ts';
import { postJson } from '../../src/services/http.ts';
import { isPublicAddress } from '../../src/services/network/addresses.ts';
import { outboundFetch } from '../../src/services/network/fetch.ts';
import { sendRequest } from '../../src/services/network/request.ts';
import { RegistryHttp } from '../../src/services/registries/http.ts';
import { Bucket } from '../../src/services/storage/bucket.ts';
import { startBucket } from '../support/services/bucket.ts';
import { hasProxy, startProxy } from '../support/services/proxy.ts';
import { eventually, execute, freePort, loopbackOnly, temporaryDirectory } from '../support/system.ts';

vi.mock('../../src/services/network/addresses.ts', { spy: true });

describe.skipIf(!hasProxy)('behind a real proxy', () => {
  const directory = temporaryDirectory();
  const [key, certificate] = [join(directory, 'key.pem'), join(directory, 'certificate.pem')];
  const heard = [];
  let [proxy, plain, secure] = [];
  const passedOn = (...lines) => eventually(() => expect(proxy.requests()).toEqual(lines));
  const notify = (url, mayBePrivate) => postJson({ url: new URL(url), body: '{}', headers: {}, mayBePrivate });
  const hostOf = ({ url }) => new URL(url).host;
  function useProxy(url) {
    for (const name of ['http_proxy', 'https_proxy']) vi.stubEnv(name, url);
  }

  beforeAll(async () => {
    const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1,DNS:hooks.test'];
    const curve = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes'];
    await execute('openssl', ['req', '-x509', ...curve, ...subject, '-keyout', key, '-out', certificate]);
    [proxy, plain] = await Promise.all([startProxy(), listen()]);
    const answer = async (request, response) => {
      heard.push({ ...request.headers, path: request.url, body: await text(request) });
      if (request.url !== '/silent') response.end('hello');
    };
    plain.server.on('request', answer);
    const server = createTlsServer({ key: readFileSync(key), cert: readFileSync(certificate) }, answer);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    secure = { server, url: `https://127.0.0.1:${server.address().port}`, ca: readFileSync(certificate) };
  });
  beforeEach(() => {
    useProxy(proxy.url);
    for (const name of ['no_proxy', 'NO_PROXY']) vi.stubEnv(name, '');
    proxy.forget();
    heard.length = 0;
  });
  afterEach(() => {
    vi.unstubAllEnvs();
    vi.restoreAllMocks();
    vi.mocked(isPublicAddress).mockReset();
  });
  afterAll(async () => {
    secure.server.close().closeAllConnections();
    await Promise.all([proxy.close(), plain.close()]);
    rmSync(directory, { recursive: true });
  });

  test('a registry, a notification, a package source and a bucket are reached through it', async () => {
    const s3 = await startBucket(join(directory, 'bucket'));
    onTestFinished(() => s3.close());
    const [file, sha256] = [join(directory, 'source'), createHash('sha256').update('hello').digest('hex')];
    await new RegistryHttp({ address: plain.url, mayBePrivate: () => true }).call({
      method: 'PUT',
      path: '/gem?a=b',
      body: 'bytes',
    });
    await notify(`${plain.url}/hook`, true);
    await download({ url: `${plain.url}/source`, sha256, headers: {}, retries: 0 }, file, new AbortController().signal);
    const bucket = new Bucket(readSettings(s3.settings).store.bucket);
    await bucket.put('key', { path: file, size: 5, sha256 });
    expect(await text(await bucket.get('key'))).toBe('hello');
    const object = `${s3.settings.S3_ENDPOINT}/releases/expeditor/store/key`;
    await passedOn(
      `PUT ${plain.url}/gem?a=b`,
      `POST ${plain.url}/hook`,
      `GET ${plain.url}/source`,
      `PUT ${object}`,
      `GET ${object}`,
    );
    expect(heard[0]).toMatchObject({ host: hostOf(plain), path: '/gem?a=b', body: 'bytes' });
    expect(heard.filter((request) => request['proxy-authorization'])).toEqual([]);
  });

  test("TLS is tunnelled, and the far end's certificate is checked", async () => {
    expect(await text(await sendRequest(new URL(secure.url), { ca: secure.ca }))).toBe('hello');
    await expect(sendRequest(new URL(secure.url))).rejects.toMatchObject({ code: 'DEPTH_ZERO_SELF_SIGNED_CERT' });
    await expect(outboundFetch(secure.url)).rejects.toThrow('self-signed certificate');
    await passedOn(...Array(3).fill(`CONNECT ${hostOf(secure)}`));
    expect(heard).toEqual([{ host: hostOf(secure), connection: 'close', path: '/', body: '' }]);
  });

  test.each(['http', 'https'])(
    'the command line reads an %s proxy from .env, and reaches a server with TLS',
    async (scheme) => {
      // tinyproxy itself speaks no TLS.
      const url = new URL(proxy.url);
      const behind = { host: url.hostname, port: Number(url.port) };
      const front = createTlsRelay({ key: readFileSync(key), cert: secure.ca }, (socket) =>
        pipeline(socket, connect(behind), socket, () => {}),
      );
      await once(front.listen(0, '127.0.0.1'), 'listening');
      onTestFinished(() => void front.close());
      if (scheme === 'https') Object.assign(url, { protocol: 'https:', port: front.address().port });
      writeFileSync(join(directory, '.env'), `HTTPS_PROXY=${url}\n`);
      const env = { EXPEDITOR_URL: secure.url, EXPEDITOR_TOKEN: 'token', NODE_EXTRA_CA_CERTS: certificate };
      await execute(process.execPath, [loopbackOnly, join(process.cwd(), 'dist/main.js'), 'runs'], {
        cwd: directory,
        env,
      });
      await passedOn(`CONNECT ${hostOf(secure)}`);
      expect(heard).toMatchObject([{ authorization: 'Bearer token' }]);
    },
  );

  test('a host in NO_PROXY is reached without it', async () => {
    vi.stubEnv('NO_PROXY', hostOf(plain));
    await notify(plain.url, true);
    await sendRequest(new URL(secure.url), { ca: secure.ca });
    await passedOn(`CONNECT ${hostOf(secure)}`);
    expect(heard).toHaveLength(2);
  });

  test('a wrong login, a refusal and a proxy that is away are named, and the password is not', async () => {
    const faultsOf = (url) =>
      Promise.all([sendRequest(new URL(url)), outboundFetch(url)].map((call) => call.catch(({ message }) => message)));
    const named = secure.url.replace('127.0.0.1', 'localhost');
    const both = (pattern) => Array(2).fill(expect.stringMatching(pattern));
    expect(await faultsOf(named)).toEqual(both(/^the proxy at [\d.:]+ answered 403 for localhost:\d+\. .*NO_PROXY/));
    useProxy(proxy.host);
    for (const { url } of [plain, secure]) expect(await faultsOf(url)).toEqual(both(/^the proxy at [\d.:]+ .*407/));
    useProxy(`http://me:secret@127.0.0.1:${await freePort()}`);
    expect(await faultsOf(secure.url)).toEqual(both(/^the proxy at [\d.:]+ failed \(connect ECONNREFUSED [\d.:]+\)$/));
    expect(heard).toEqual([]);
  });

  test('silence is left, whether it is the far end or the proxy that keeps it', async () => {
    for (const { url, ca } of [plain, secure])
      await expect(sendRequest(new URL(`${url}/silent`), { ca, silenceMs: 200 })).rejects.toThrow('in time');
    const mute = createServer((socket) => socket.resume());
    await once(mute.listen(0, '127.0.0.1'), 'listening');
    useProxy(`127.0.0.1:${mute.address().port}`);
    const post = { url: new URL(secure.url), body: '{}', headers: {}, mayBePrivate: true, timeoutMs: 100 };
    await expect(postJson(post)).rejects.toThrow('in time');
    await once(mute.close(), 'close');
  });

  test('without a grant it is asked for no private address, and for no name that only it may know', async () => {
    const { port } = new URL(plain.url);
    for (const host of ['127.0.0.1', 'localhost', '2130706433', '[::ffff:127.0.0.1]'])
      for (const scheme of ['http', 'https'])
        await expect(notify(`${scheme}://${host}:${port}`, false)).rejects.toThrow('is a private, loopback');
    vi.spyOn(dns, 'lookup').mockRejectedValue(new Error('ENOTFOUND'));
    await expect(notify(`http://hooks.test:${port}`, false)).rejects.toThrow(/not found from here.*private_endpoints/);
    await notify(`${plain.url}/granted`, true);
    await passedOn(`POST ${plain.url}/granted`);
  });

  test('without a grant it is given the address that was judged, and the far end still hears its name', async () => {
    // Loopback plays a public address, so that nothing leaves this machine.
    vi.mocked(isPublicAddress).mockReturnValue(true);
    vi.spyOn(dns, 'lookup').mockResolvedValue([
      { address: '::1', family: 6 },
      { address: '127.0.0.1', family: 4 },
    ]);
    const urls = [plain, secure].map(({ url }) => new URL(url.replace('127.0.0.1', 'hooks.test')));
    for (const url of urls) await sendRequest(url, { ca: secure.ca, isPublicOnly: true });
    await passedOn(`CONNECT ${hostOf(plain)}`, `CONNECT ${hostOf(secure)}`);
    expect(heard.map(({ host }) => host)).toEqual(urls.map(({ host }) => host));
    const other = new URL(secure.url.replace('127.0.0.1', 'other.test'));
    await expect(sendRequest(other, { ca: secure.ca, isPublicOnly: true })).rejects.toThrow('does not match');
  });
});
