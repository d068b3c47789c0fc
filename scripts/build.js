// Compiles the source into build/, a module for each file, which scripts and benchmarks import. Then bundles that into
// dist/, which is what runs: Node takes longer to find and link a thousand modules than most commands take to work.
import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { build } from 'rolldown';

/** The libraries that the quick commands load. The server's own stay in node_modules, with the files that they read. */
const BUNDLED =
  /^(commander|conventional-commits-parser|diff|fastest-levenshtein|mustache|semver\/.+|smol-toml|yaml|zod)$/;

/** Commands that hooks and CI jobs run all the time. Each has a copy of the program with only its code, compiled ahead. */
const PRECOMPILED = {
  validate: { code: 'build/app/cli/validate.js', codeSplitting: false },
  release: { code: 'build/app/cli/release/start.js' },
};

/** The same library as modules, of which only what we use is kept. */
const ALIASES = { yaml: resolve('node_modules/yaml/browser/index.js') };

const isInLibrary = (path) => path.startsWith(join(process.cwd(), 'node_modules'));

async function bundle(input, output, plugins = []) {
  const isBundled = (name) => name.startsWith('.') || isAbsolute(name) || BUNDLED.test(name);
  const built = await build({
    input,
    plugins,
    platform: 'node',
    external: (name, importer = '') => !isBundled(name) && !isInLibrary(importer),
    preserveEntrySignatures: 'allow-extension',
    resolve: { alias: ALIASES },
    output: { dir: 'dist', format: 'esm', comments: false, ...output },
  });
  return built.output;
}

/** Every command loads its code when it is called, so leaving those imports alone keeps the others out of a bundle. */
const onlyCommand = (code) => ({
  name: 'only-command',
  resolveId(path, importer = '', { kind }) {
    const loadsCommand = kind === 'dynamic-import' && /build\/(main\.js$|app\/cli\/commands\/)/.test(importer);
    return loadsCommand && resolve(dirname(importer), path) !== resolve(code) ? { id: path, external: true } : null;
  },
});

async function precompile(name, { code, codeSplitting }) {
  const names = { entryFileNames: `${name}.cjs`, chunkFileNames: `${name}-[hash].cjs` };
  const output = { ...names, format: 'cjs', codeSplitting, dynamicImportInCjs: false, minify: true, charset: 'ascii' };
  const chunks = await bundle('build/main.js', output, [onlyCommand(code)]);
  execFileSync(process.execPath, [`scripts/precompiled/warm-${name}.js`], {
    env: { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' },
    stdio: 'pipe',
  });
  return chunks;
}

/** Some libraries are loaded late through `createRequire`, which a bundler does not follow. It does follow `require`. */
const withPlainRequire = {
  name: 'with-plain-require',
  transform: {
    filter: { id: `${resolve('build')}/**`, code: 'createRequire(' },
    handler: (code) =>
      code
        .replaceAll('const require = createRequire(import.meta.url);', '')
        .replaceAll('createRequire(import.meta.url)', 'require'),
  },
};

/** The GitHub Action runs with no node_modules and no package.json beside it, so it has a copy of every library. */
async function bundleAction() {
  const { output } = await build({
    input: ['main', 'release-process'].map((name) => `build/app/github-action/${name}.js`),
    plugins: [withPlainRequire],
    platform: 'node',
    resolve: { alias: ALIASES },
    output: {
      dir: 'dist/action',
      entryFileNames: '[name].mjs',
      chunkFileNames: '[name].mjs',
      comments: false,
      minify: true,
    },
  });
  writeFileSync('dist/action/LICENSES.md', licencesOf(output).join('\n'));
}

/** Their licences ask that each copy carries them. */
function licencesOf(chunks) {
  const modules = chunks.flatMap(({ moduleIds = [] }) => moduleIds).filter(isInLibrary);
  const libraries = new Set(modules.map((path) => /^.*\/node_modules\/(@[^/]+\/)?[^/]+/.exec(path)[0]));
  return [...libraries].sort().flatMap((directory) =>
    readdirSync(directory)
      .filter((name) => /^licen[cs]e/i.test(name))
      .map((name) => `# ${directory.split('/node_modules/').at(-1)}\n\n${readFileSync(join(directory, name), 'utf8')}`),
  );
}

// Emptied first, so that nothing of a deleted source file is shipped.
for (const directory of ['build', 'dist']) rmSync(directory, { recursive: true, force: true });
execFileSync('tsc', { stdio: 'inherit' });
const chunks = [...(await bundle('build/main.js', { entryFileNames: 'program.js' }))];
await bundle('scripts/precompiled/main.js', { banner: '#!/usr/bin/env node' });
for (const [name, command] of Object.entries(PRECOMPILED)) chunks.push(...(await precompile(name, command)));
await bundleAction();
writeFileSync('dist/LICENSES.md', licencesOf(chunks).join('\n'));
chmodSync('dist/main.js', 0o755);
