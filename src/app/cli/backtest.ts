import { loadProjectConfig } from '../../actions/catalog.ts';
import { describeFinding } from '../../config/findings.ts';
import { CONFIG_PATH } from '../../config/load.ts';
import { defaultCompat } from '../../config/settings/default-compat.ts';
import {
  type Backtest,
  type Comparison,
  backtest as replayAll,
  type Trial,
  USUAL_COUNT,
} from '../../engine/backtest/index.ts';
import { summarize } from '../../engine/backtest/summary.ts';
import { LastingFault } from '../../lib/faults.ts';
import { harmless } from '../../lib/text.ts';
import { warnOfNestedConfig } from './nested-config.ts';
import { LocalCheckout } from './plan/checkout.ts';
import { settingOf } from './plan/situation.ts';

/** Prints the last releases beside what the config on disk would have made. A difference is no failure. */
export async function backtest(
  directory: string | undefined,
  options: { last?: number; json?: boolean },
): Promise<void> {
  const checkout = await LocalCheckout.open(directory ?? '.');
  await warnOfNestedConfig(checkout.files.root);
  const result = await withTrial(checkout, (trial) => replayAll({ ...trial, last: options.last ?? USUAL_COUNT }));
  if (!result) throw new LastingFault(`${checkout.files.root} has no commits to replay. Name a git checkout.`);
  console.log(options.json ? JSON.stringify(toJson(result), null, 2) : format(result));
}

/** Nothing if the directory is no checkout, or has no commit yet. */
export async function withTrial<Result>(
  checkout: LocalCheckout,
  work: (trial: Omit<Trial, 'last'>) => Promise<Result>,
): Promise<Result | undefined> {
  const read = async (path: string): Promise<Uint8Array | undefined> => (await checkout.files.find(path))?.bytes;
  const loaded = await loadProjectConfig(read, { compat: defaultCompat() });
  if (loaded.state === 'absent')
    throw new LastingFault(`There is no ${CONFIG_PATH} in ${checkout.files.root}. Run expeditor init to write one.`);
  if (loaded.state === 'broken')
    throw new LastingFault(['The config cannot be read.', ...loaded.findings.map(describeFinding)].join('\n'));
  const { config } = loaded;
  const head = await checkout.head();
  if (!head) return undefined;
  const setting = await settingOf({ checkout, config, options: {}, assumptions: new Set() });
  const files = { read, list: () => checkout.files.list() };
  return work({ ...setting, config, files, git: head.repository, tip: head.commit }).finally(() =>
    head.repository.objects.close(),
  );
}

function toJson(result: Backtest): object {
  const { releases, others, caveats } = result;
  const entry = ({ isSame, ...rest }: Comparison): object => ({ ...rest, same: isSame });
  const same = releases.filter(({ isSame }) => isSame).length;
  return {
    summary: summarize(result),
    replayed: releases.length,
    same,
    releases: releases.map(entry),
    others: others.map(entry),
    caveats,
  };
}

function format(result: Backtest): string {
  const all = [...result.releases, ...result.others];
  const width = Math.max('Released'.length, ...all.map(({ actual }) => actual?.length ?? 0));
  const row = (commit: string, actual: string, replayed: string): string =>
    `${commit.padEnd(7)}  ${actual.padEnd(width)}  ${replayed}`;
  const lines = all.flatMap(({ commit, actual, replayed, isSame, reason }) => [
    row(commit.slice(0, 7), actual ?? 'nothing', isSame ? 'the same' : (replayed ?? 'nothing')),
    ...(isSame ? [] : [`${' '.repeat(11)}${harmless(reason)}`]),
  ]);
  const table = all.length > 0 ? [row('Commit', 'Released', 'With this config'), ...lines, ''] : [];
  return [...table, summarize(result), ...result.caveats].join('\n');
}
