// A gem host that follows the RubyGems guides, a real Verdaccio, and the real clients that install from them.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { stringify } from 'yaml';
import { Interceptors, listen } from '../../../src/demo/listen.ts';
import { execute, freePort, loopbackOnly, startProgram } from '../system.ts';

/** Has RubyGems itself read a pushed gem, and write the index that `gem install` asks for. */
const INDEX = `
require 'rubygems/package'; require 'json'; require 'zlib'
pushed = Gem::Package.new('pushed').spec
File.binwrite("quick/Marshal.4.8/#{pushed.full_name}.gemspec.rz", Zlib.deflate(Marshal.dump(pushed)))
specs = [pushed, *Dir['gems/*.gem'].map { |file| Gem::Package.new(file).spec }]
tuples = specs.map { |spec| [spec.name, spec.version, spec.platform.to_s] }.uniq
{ specs: tuples, latest_specs: tuples, prerelease_specs: [] }.each do |name, list|
  File.binwrite("#{name}.4.8.gz", Zlib.gzip(Marshal.dump(list)))
end
print JSON.generate(name: pushed.name, number: pushed.version.to_s, platform: pushed.platform.to_s, file: pushed.file_name)`;

export type GemHost = Awaited<ReturnType<typeof startGemHost>>;
export type Verdaccio = Awaited<ReturnType<typeof startVerdaccio>>;

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

const text = (status, words) => new Response(words, { status });

/** With `hasApi: false` it only takes pushes and serves files, as a simple host does. */
export async function startGemHost(parent, { hasApi = true } = {}) {
  const directory = mkdtempSync(join(parent, 'gem-host-'));
  for (const folder of ['gems', 'quick/Marshal.4.8']) mkdirSync(join(directory, folder), { recursive: true });
  const listener = await listen();
  const interceptors = new Interceptors();
  const key = `rubygems_${sha256(directory).slice(0, 48)}`;
  const [gems, requests] = [[], []];

  async function push(request) {
    const bytes = Buffer.from(await request.arrayBuffer());
    if (request.headers.get('authorization') !== key) return text(401, 'Access Denied.');
    writeFileSync(join(directory, 'pushed'), bytes);
    const { status, stdout } = await execute('ruby', ['-e', INDEX], { cwd: directory });
    if (status !== 0) return text(422, 'This gem cannot be processed.');
    const gem = { ...JSON.parse(stdout), sha: sha256(bytes) };
    if (gems.some(({ file }) => file === gem.file)) return text(409, 'Repushing of gem versions is not allowed.');
    renameSync(join(directory, 'pushed'), join(directory, 'gems', gem.file));
    gems.push(gem);
    return text(200, `Successfully registered gem: ${gem.name} (${gem.number})`);
  }

  async function read({ pathname, searchParams }) {
    const [, name, number] = /^\/api\/v2\/rubygems\/(.+)\/versions\/(.+)\.json$/.exec(pathname) ?? [];
    const platform = searchParams.get('platform') ?? 'ruby';
    const found = gems.find((gem) => gem.name === name && gem.number === number && gem.platform === platform);
    if (found && hasApi) return Response.json(found);
    const file = join(directory, pathname);
    return /\.(gem|rz|gz)$/.test(file) && existsSync(file) ? new Response(readFileSync(file)) : text(404, 'Not found.');
  }

  listener.serve((request) => {
    const url = new URL(request.url);
    const summary = `${request.method} ${url.pathname}`;
    requests.push(summary);
    return interceptors.run(summary, () => (summary === 'POST /api/v1/gems' ? push(request) : read(url)));
  });

  /** Installs a gem for real, and returns what Ruby then prints for the expression. */
  async function install(name, expression) {
    const home = mkdtempSync(join(parent, 'gem-home-'));
    const options = { cwd: home, env: { PATH: process.env.PATH, HOME: home, GEM_HOME: home } };
    const flags = ['--clear-sources', '--source', listener.url, '--no-document', '--norc'];
    const { status, stderr } = await execute('gem', ['install', name, ...flags], options);
    if (status !== 0) throw new Error(stderr);
    return (await execute('ruby', ['-r', name, '-e', `print ${expression}`], options)).stdout;
  }

  const intercept = (interceptor) => interceptors.add(interceptor);
  return { url: listener.url, key, gems, requests, install, intercept, close: listener.close };
}

/** A gemspec for `lib/NAME.rb`. `version` and `more` are Ruby. */
export function gemspec(name, { version = 'File.read("VERSION").strip', more = '' } = {}) {
  return `Gem::Specification.new("${name}", ${version}) do |spec|
  spec.summary = "An example"
  spec.authors = ["Acme"]
  spec.files = Dir["lib/**/*.rb"]
  ${more}
end\n`;
}

/** `staging` is a newer Verdaccio than the project's own, which has `npm stage` behind a flag. */
export async function startVerdaccio(parent, { staging } = {}) {
  const directory = mkdtempSync(join(parent, 'verdaccio-'));
  const url = `http://127.0.0.1:${await freePort()}`;
  const config = {
    storage: './storage',
    // The password is hashed again for each request, which with the default of bcrypt takes longer than the rest.
    auth: { htpasswd: { file: './htpasswd', algorithm: 'sha1' } },
    uplinks: {},
    packages: { '**': { access: '$all', publish: '$authenticated' } },
    web: { enable: false },
    ...(staging && { flags: { stage: true } }),
    log: { type: 'stdout', format: 'json', level: 'info' },
  };
  writeFileSync(join(directory, 'config.yaml'), stringify(config));
  const [program, ...own] = staging ? [staging] : [process.execPath, resolve('node_modules/.bin/verdaccio')];
  const args = [...own, '--config', 'config.yaml', '--listen', url];
  const env = { PATH: process.env.PATH, HOME: directory, NODE_OPTIONS: loopbackOnly };
  const server = await startProgram(program, args, { cwd: directory, env, ready: /http address/ });
  const signedUp = await fetch(`${url}/-/user/org.couchdb.user:releaser`, {
    method: 'PUT',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ name: 'releaser', password: 'a-long-password' }),
  });

  /** Installs a package for real, and returns what it exports. */
  async function install(name, tag = 'latest') {
    const home = mkdtempSync(join(parent, 'npm-home-'));
    const options = { cwd: home, env: { PATH: process.env.PATH, HOME: home, NODE_OPTIONS: loopbackOnly } };
    const flags = ['--registry', url, '--prefix', home, '--no-audit', '--no-fund', '--no-update-notifier'];
    const { status, stderr } = await execute('npm', ['install', `${name}@${tag}`, ...flags], options);
    if (status !== 0) throw new Error(stderr);
    return (await execute(process.execPath, ['-p', `require('${name}')`], options)).stdout.trim();
  }

  const tags = async (name) => (await fetch(`${url}/-/package/${name.replace('/', '%2f')}/dist-tags`)).json();
  return { url, token: (await signedUp.json()).token, install, tags, close: () => server.stop('SIGKILL') };
}
