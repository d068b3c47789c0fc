import { createHash } from 'node:crypto';
import { Interceptors, listen } from '../../src/demo/listen.ts';

const TOKEN = 'the-artifactory-token';
const REPOSITORIES = ['unstable', 'current', 'stable'].map((channel) => `omnibus-${channel}-local`);

const refuse = (status, message) => Response.json({ errors: [{ status, message }] }, { status });
const report = (status, level, message) => Response.json({ messages: [{ level, message }] }, { status });
const hash = (algorithm, bytes) => createHash(algorithm).update(bytes).digest('hex');

/** File List and Copy Item of Artifactory's REST API. `files` has each file's text by `repository/path`. */
export async function startArtifactory() {
  const { url, serve, close } = await listen();
  const files = new Map<string, string>();
  const copies: string[] = [];
  const interceptors = new Interceptors<Request>();
  const below = (folder) => [...files.keys()].filter((path) => path.startsWith(`${folder}/`));

  function list(folder, query) {
    if (files.has(folder)) return refuse(400, 'Expected folder but found a file');
    if (below(folder).length === 0) return refuse(404, 'Unable to find item');
    const entries = below(folder)
      .map((path) => ({ uri: path.slice(folder.length), text: files.get(path) ?? '' }))
      .filter(({ uri }) => query.get('deep') === '1' || uri.lastIndexOf('/') === 0)
      .map(({ uri, text }) => ({
        uri,
        size: text.length,
        folder: false,
        sha1: hash('sha1', text),
        sha2: hash('sha256', text),
      }));
    return Response.json({ uri: `${url}/artifactory/api/storage/${folder}`, files: entries });
  }

  /** As with `cp`, a file is overwritten, and what is copied onto a folder goes inside it. */
  function copy(source, to) {
    if (!REPOSITORIES.includes(to.split('/')[0]))
      return report(400, 'ERROR', `Repository ${to.split('/')[0]} not found`);
    const sources = files.has(source) ? [source] : below(source);
    if (sources.length === 0) return report(409, 'ERROR', `Could not find item at ${source}`);
    const target = below(to).length > 0 ? `${to}/${source.split('/').at(-1)}` : to;
    for (const path of sources) files.set(target + path.slice(source.length), files.get(path) ?? '');
    copies.push(target);
    return report(200, 'INFO', `copying ${source} to ${target} completed successfully`);
  }

  async function answer({ method, url: address, headers }: Request) {
    if (headers.get('authorization') !== `Bearer ${TOKEN}`) return refuse(401, 'Bad credentials');
    const { pathname, searchParams: query } = new URL(address);
    const [, api, path] = /^\/artifactory\/api\/(\w+)\/(.+)$/.exec(decodeURIComponent(pathname)) ?? [];
    if (method === 'GET' && api === 'storage' && query.has('list')) return list(path, query);
    if (method === 'POST' && api === 'copy') return copy(path, query.get('to')?.replace(/^\//, '') ?? '');
    return refuse(404, 'Not Found');
  }

  serve((request) => interceptors.run(request, () => answer(request)));
  const settings = { ARTIFACTORY_URL: `${url}/artifactory`, ARTIFACTORY_TOKEN: TOKEN };
  return { settings, files, copies, close, intercept: (interceptor) => interceptors.add(interceptor) };
}
