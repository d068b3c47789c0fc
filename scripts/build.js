// Compiles the source into build/, a module for each file, which scripts and benchmarks import. Then bundles that into
// dist/, which is what runs: Node takes longer to find and link a thousand modules than most commands take to work.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { build } from 'rolldown';

/** The libraries that the quick commands load. The server's own stay in node_modules, with the files that they read. */
const BUNDLED = /^(commander|diff|fastest-levenshtein|mustache|smol-toml|yaml|zod)$/;

const isExternal = (name, importer = '') =>
  !name.startsWith('.') && !isAbsolute(name) && !BUNDLED.test(name) && !isInLibrary(importer);

const isInLibrary = (path) => path.startsWith(join(process.cwd(), 'node_modules'));

async function bundle(input, output, plugins = []) {
  const built = await build({
    input,
    plugins,
    platform: 'node',
    external: isExternal,
    // The same library as modules, of which only what we use is kept.
    resolve: { alias: { yaml: resolve('node_modules/yaml/browser/index.js') } },
    output: { dir: 'dist', format: 'esm', comments: false, ...output },
  });
  return built.output;
}

const withoutValidate = {
  name: 'without-validate',
  resolveId: (name, importer) =>
    name === '../validate.js' && importer.includes('commands') ? { id: './validate.js', external: true } : null,
};

/** Hooks and editors run `validate` all the time, so it is one script with a copy of all it needs, compiled ahead. */
async function bundleValidate() {
  const output = { format: 'cjs', entryFileNames: 'validate.cjs', codeSplitting: false, minify: true };
  const chunks = await bundle('build/app/cli/validate.js', output);
  copyFileSync('scripts/validate/load.js', 'dist/validate.js');
  execFileSync(process.execPath, ['scripts/validate/warm.js'], { env: {} });
  return chunks;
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
const chunks = [...(await bundle('build/main.js', {}, [withoutValidate])), ...(await bundleValidate())];
writeFileSync('dist/LICENSES.md', licencesOf(chunks).join('\n'));
chmodSync('dist/main.js', 0o755);
