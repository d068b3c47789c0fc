import { expect } from 'vitest';
import { visitAs, visitAsAdmin } from './visitor.ts';

const ENTITIES = { amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'" };

/** What a visitor reads and does on the dashboard's pages. */
function reader(visitor) {
  /** Unlike the visitor's own, it leaves the body unread. */
  const request = (path, { headers = {}, ...init } = {}) => {
    const cookie = [...visitor.cookies].map((pair) => pair.join('=')).join('; ');
    return fetch(visitor.url + path, { redirect: 'manual', ...init, headers: { cookie, ...headers } });
  };
  const html = async (path) => {
    const { status, text } = await visitor.get(path);
    expect(status, path).toBe(200);
    return text;
  };
  return {
    request,
    html,
    status: async (path) => (await visitor.get(path)).status,
    post: async (path, fields = {}) => (await visitor.submit(path, fields)).status,
    /** A page as it reads, with one space for each tag. */
    text: async (path) =>
      (await html(path))
        .replace(/<[^>]*>/g, ' ')
        .replace(/\s+/g, ' ')
        .replace(/&(amp|lt|gt|quot|#39);/g, (_, name) => ENTITIES[name]),
  };
}

export const asAdmin = async (world) => reader(await visitAsAdmin(world));
export const asPerson = async (world, login, roles) => reader(await visitAs(world, login, roles));

/** Reads a stream in the background. `ended` gives all of it. */
export function listen(response) {
  const heard = { text: '' };
  const read = async () => {
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) heard.text += chunk;
    return heard.text;
  };
  return Object.assign(heard, { ended: read() });
}
