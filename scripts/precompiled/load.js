// Becomes dist/precompiled.js. Compiling is a third of what a quick command takes, and Node 20 keeps no compiled code of
// its own accord. On another Node than the one that built it, a bundle is compiled as usual.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';

export function compile(name) {
  const filename = fileURLToPath(new URL(`${name}.cjs`, import.meta.url));
  const cache = `${filename}.${process.version}-${process.platform}-${process.arch}.cache`;
  const cachedData = existsSync(cache) ? readFileSync(cache) : undefined;
  const source = `(function (exports, require, module, __filename) {${readFileSync(filename, 'utf8')}\n})`;
  return { filename, cache, script: new Script(source, { filename, cachedData }) };
}

export function run({ filename, script }) {
  const require = createRequire(filename);
  const module = { exports: {}, filename, loaded: true };
  // The parts that it loads later require it in turn, and must get this copy.
  require.cache[filename] = module;
  script.runInThisContext()(module.exports, require, module, filename);
  return module.exports;
}
