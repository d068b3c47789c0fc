// npm runs this after installing in a checkout, and before packing one, as it does for a git URL. It builds.
//
// For `npm install --global GIT_URL`, npm clones into its cache and runs `npm install` there to fetch the build's tools.
// That second npm inherits --global. So it fetches nothing, and replaces the directory that the first npm is about to
// unpack into with a link to the clone, which is then deleted. Both are put right here.
//
// The first npm would meanwhile be unpacking our dependencies into that directory. It holds them back for a package that
// has bundleDependencies, and that is the only reason why package.json lists one.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const { npm_config_global_prefix: prefix = '', npm_package_name: name = '' } = process.env;
const here = realpathSync('.');
const isTemporaryClone = /[\\/]_cacache[\\/]tmp[\\/]git-clone[^\\/]*$/.test(here);

function undoGlobalLink() {
  const installed = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', name);
  if (!existsSync(installed) || realpathSync(installed) !== here) return;
  unlinkSync(installed);
  mkdirSync(installed);
}

function installTools() {
  const locally = ['--global=false', '--location=project', `--prefix=${here}`];
  // Without --ignore-scripts, it would run this script again.
  execFileSync('npm', ['ci', ...locally, '--include=dev', '--ignore-scripts', '--no-audit'], { stdio: 'inherit' });
}

if (isTemporaryClone) undoGlobalLink();
if (!existsSync('node_modules')) installTools();
// Both npms run this script in the clone, and one build is enough. The build writes this file last.
if (!isTemporaryClone || !existsSync('dist/LICENSES.md')) await import('./build.js');
