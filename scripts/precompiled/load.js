// Compiling is a third of what a quick command or the server's start takes, and Node 20 keeps no compiled code of its own
// accord. On another Node than the one that built it, a bundle is compiled as usual.

// An import of a built-in module evaluates all of its exports, and so loads others that are never used.
const { existsSync, readFileSync } = process.getBuiltinModule('node:fs');
const { createRequire } = process.getBuiltinModule('node:module');
const { dirname } = process.getBuiltinModule('node:path');
const { fileURLToPath } = process.getBuiltinModule('node:url');
const { Script } = process.getBuiltinModule('node:vm');

/** The scripts that have been loaded, by the file in which each one's compiled code is kept. */
export const scripts = new Map();

const modules = new Map();

export const bundleFor = (command) => (['release', 'validate'].includes(command) ? `${command}.cjs` : 'program.cjs');

/** The exports of a CommonJS bundle. The parts that it loads later are compiled in the same way. */
export function runCompiled(url) {
  const filename = fileURLToPath(url);
  if (modules.has(filename)) return modules.get(filename).exports;
  const module = { exports: {} };
  modules.set(filename, module);
  const requireLibrary = createRequire(filename);
  const require = (name) => (name.startsWith('./') ? runCompiled(new URL(name, url)) : requireLibrary(name));
  compile(filename).runInThisContext()(module.exports, require, module, filename, dirname(filename));
  return module.exports;
}

function compile(filename) {
  const cache = `${filename}.${process.version}-${process.platform}-${process.arch}.cache`;
  const cachedData = existsSync(cache) ? readFileSync(cache) : undefined;
  const source = `(function (exports, require, module, __filename, __dirname) {${readFileSync(filename, 'latin1')}\n})`;
  const script = new Script(source, { filename, cachedData });
  scripts.set(cache, script);
  return script;
}
