import { Hono } from 'hono';
import { listen } from '../../src/demo/listen.ts';

const TOKEN = 'the-fastly-token';
const SERVICE = 'a1B2c3D4e5';

/** Fastly's purge of several surrogate keys, for one service. */
export async function startFastly() {
  const purged = [];
  const app = new Hono().post('/service/:service/purge', (c) => {
    if (c.req.header('fastly-key') !== TOKEN)
      return c.json({ msg: 'Provided credentials are missing or invalid' }, 401);
    if (c.req.param('service') !== SERVICE) return c.json({ msg: 'Record not found' }, 404);
    const keys = c.req.header('surrogate-key')?.split(' ') ?? [];
    return c.json(Object.fromEntries(keys.map((key) => [key, `108-1391560174-${purged.push(key)}`])));
  });
  const { url, serve, close } = await listen();
  serve(async (request) => app.fetch(request));
  return { purged, close, settings: { FASTLY_API_URL: url, FASTLY_API_TOKEN: TOKEN, FASTLY_SERVICE_ID: SERVICE } };
}
