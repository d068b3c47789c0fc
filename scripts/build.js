// Compiles the source into build/, a module for each file, which scripts and benchmarks import. Then bundles that into
// dist/, which is what runs: Node takes longer to find and link a thousand modules than most commands take to work.
import { isAscii } from 'node:buffer';
import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { build } from 'rolldown';

/** The libraries that `validate` loads every time. It is one file, which any other would only make slower to load. */
const FEW_LIBRARIES =
  /^(commander|conventional-commits-parser|diff|fastest-levenshtein|mustache|semver\/.+|smol-toml|yaml|zod)$/;

/** PGlite stays in node_modules, with the files that it reads. */
const ALL_LIBRARIES = /^(?!@electric-sql\/pglite$)/;

/** Commands that hooks and CI jobs run all the time. Each has a copy of the program with only its code. */
const QUICK_COMMANDS = {
  validate: { code: 'build/app/cli/validate.js', libraries: FEW_LIBRARIES, codeSplitting: false },
  release: { code: 'build/app/cli/release/start.js', libraries: ALL_LIBRARIES },
};

/** The same library as modules, of which only what we use is kept. */
const ALIASES = { yaml: resolve('node_modules/yaml/browser/index.js') };

/** The form that scripts/precompiled/load.js reads. */
const PRECOMPILABLE = { format: 'cjs', dynamicImportInCjs: false, charset: 'ascii' };

const isInLibrary = (path) => path.startsWith(join(process.cwd(), 'node_modules'));

async function bundle(input, libraries, output, plugins = []) {
  const isBundled = (name) => name.startsWith('.') || isAbsolute(name) || libraries.test(name);
  const built = await build({
    input,
    plugins,
    platform: 'node',
    external: (name, importer = '') => !isBundled(name) && !isInLibrary(importer),
    preserveEntrySignatures: 'allow-extension',
    resolve: { alias: ALIASES },
    // A library of Probot's uses eval for a `require` that we never reach.
    checks: { eval: false },
    output: { dir: 'dist', comments: false, ...output },
  });
  return built.output;
}

function bundleProgram() {
  const names = { entryFileNames: 'program.cjs', chunkFileNames: '[name]-[hash].cjs' };
  // The stack traces in the server's log should name functions and lines.
  const minify = { compress: false, mangle: false, codegen: { removeWhitespace: false } };
  return bundle('build/main.js', ALL_LIBRARIES, { ...names, ...PRECOMPILABLE, minify });
}

/** Every command loads its code when it is called, so leaving those imports alone keeps the others out of a bundle. */
const onlyCommand = (code) => ({
  name: 'only-command',
  resolveId(path, importer = '', { kind }) {
    const loadsCommand = kind === 'dynamic-import' && /build\/(main\.js$|app\/cli\/commands\/)/.test(importer);
    return loadsCommand && resolve(dirname(importer), path) !== resolve(code) ? { id: path, external: true } : null;
  },
});

function bundleCommand(name, { code, libraries, codeSplitting }) {
  const names = { entryFileNames: `${name}.cjs`, chunkFileNames: `${name}-[hash].cjs` };
  const output = { ...names, ...PRECOMPILABLE, codeSplitting, minify: true };
  return bundle('build/main.js', libraries, output, [onlyCommand(code)]);
}

/** The loader reads a byte for a character, so any other would be garbled without a word. */
function refuseOtherThanAscii(chunks) {
  const garbled = chunks.find(({ code }) => !isAscii(Buffer.from(code)));
  if (garbled) throw new Error(`dist/${garbled.fileName} has a character that is not ASCII. Write it as an escape.`);
}

function warm(command) {
  const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' };
  execFileSync(process.execPath, ['scripts/precompiled/warm.js', command], { env, stdio: 'pipe' });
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
// Checking the types would take three times as long, and is the lint's job.
execFileSync('tsc', ['--noCheck'], { stdio: 'inherit' });
const chunks = [...(await bundleProgram())];
for (const [name, command] of Object.entries(QUICK_COMMANDS)) chunks.push(...(await bundleCommand(name, command)));
refuseOtherThanAscii(chunks);
await bundle('scripts/precompiled/main.js', FEW_LIBRARIES, { banner: '#!/usr/bin/env node' });
// Imported only now, since a sample comes from build/.
Object.keys((await import('./precompiled/samples.js')).SAMPLES).forEach(warm);
await bundleAction();
writeFileSync('dist/LICENSES.md', licencesOf(chunks).join('\n'));
chmodSync('dist/main.js', 0o755);
