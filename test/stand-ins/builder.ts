import { createHash } from 'node:crypto';
import { Hono } from 'hono';
import { Interceptors, listen } from '../../src/demo/listen.ts';

const TOKEN = 'the-builder-token';
const TARGETS = ['x86_64-linux', 'x86_64-linux-kernel2', 'x86_64-windows', 'aarch64-linux'];

/** Habitat Builder's depot, with private packages: without the token, none is found. */
export async function startBuilder() {
  const packages = [];
  const channels = new Set();
  const requests = [];
  const interceptors = new Interceptors();
  const hasChannel = (origin, name) => ['unstable', 'stable'].includes(name) || channels.has(`${origin}/${name}`);
  const isSignedIn = (c) => c.req.header('authorization') === `Bearer ${TOKEN}`;
  const targetOf = (c) => c.req.query('target') ?? 'x86_64-linux';
  const identOf = ({ ident }) => Object.values(ident).join('/');
  /** Those that fit the route's parameters, oldest first. */
  const matching = (c) => {
    const { channel: _channel, change: _change, ...parts } = c.req.param();
    const fits = ({ ident }) => Object.entries(parts).every(([part, value]) => ident[part] === value);
    return packages.filter((each) => isSignedIn(c) && each.target === targetOf(c) && fits(each));
  };
  const show = (c, found) => (found ? c.json(found) : c.body(null, 404));
  const latest = (c) =>
    show(
      c,
      matching(c).findLast((each) => each.channels.includes(c.req.param('channel'))),
    );

  const app = new Hono().basePath('/v1/depot');
  app.use(async (c, next) => {
    if (!isSignedIn(c) && (c.req.method !== 'GET' || c.req.header('authorization'))) return c.body(null, 401);
    return TARGETS.includes(targetOf(c)) ? next() : c.body(null, 422);
  });
  app.get('/pkgs/:origin/:name/:version/:release', (c) => show(c, matching(c)[0]));
  app.get('/pkgs/:origin/:name/:version/:release/channels', (c) => show(c, matching(c)[0]?.channels));
  app.get('/channels/:origin/:channel/pkgs/:name/latest', latest);
  app.get('/channels/:origin/:channel/pkgs/:name/:version/latest', latest);
  app.post('/channels/:origin/:channel', (c) => {
    const { origin, channel } = c.req.param();
    if (hasChannel(origin, channel)) return c.body(null, 409);
    channels.add(`${origin}/${channel}`);
    return c.json({ name: channel }, 201);
  });
  app.put('/channels/:origin/:channel/pkgs/:name/:version/:release/:change{promote|demote}', (c) => {
    const { origin, channel, change } = c.req.param();
    const [found] = matching(c);
    if (change === 'demote' && channel === 'unstable') return c.body(null, 403);
    if (!found || !hasChannel(origin, channel)) return c.body(null, 404);
    if (change === 'demote' && !found.channels.includes(channel)) return c.body(null, 400);
    found.channels = [...found.channels.filter((name) => name !== channel), ...(change === 'promote' ? [channel] : [])];
    return c.body(null, 200);
  });

  const { url, serve, close } = await listen();
  serve((request) => {
    const summary = { method: request.method, path: request.url.slice(url.length) };
    requests.push(summary);
    return interceptors.run(summary, async () => app.fetch(request));
  });
  return {
    settings: { HAB_BLDR_URL: url, HAB_AUTH_TOKEN: TOKEN },
    packages,
    requests,
    close,
    intercept: (interceptor) => interceptors.add(interceptor),
    /** As `hab pkg upload` does. Returns the identifier. */
    upload(ident, target = 'x86_64-linux', ...more) {
      const [origin, name, version, release] = ident.split('/');
      const checksum = createHash('sha256').update(`${ident} ${target}`).digest('hex');
      packages.push({ ident: { origin, name, version, release }, target, checksum, channels: ['unstable', ...more] });
      return ident;
    },
    inChannel: (origin, channel) =>
      packages.filter((each) => each.ident.origin === origin && each.channels.includes(channel)).map(identOf),
  };
}
