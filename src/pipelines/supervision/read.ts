import { type Finding, isError } from '../../config/findings.ts';
import { VARIABLE_NAME } from '../../config/secrets-schema.ts';
import { entriesOf, mapOf } from '../../config/tree.ts';
import { parseYamlFile } from '../../config/yaml-file.ts';
import { faultOf } from '../definition/index.ts';
import { interpolateTree } from '../definition/interpolation/interpolate.ts';
import type { Environment } from '../definition/interpolation/interpolator.ts';
import { settingsSchema } from '../definition/schema.ts';
import { parseAt } from '../definition/values.ts';
import type { Service } from './schema.ts';

/** A pipeline file's services, each with the file's `env` under its own. The steps are not read, and may be missing. */
export function readServices(file: string, bytes: Uint8Array, environment: Environment): Service[] {
  const { tree, findings: found } = parseYamlFile({ file }, bytes);
  if (!tree) throw faultOf(found);
  const wanted = [...(entriesOf(tree) ?? [])].filter(([key]) => key === 'env' || key === 'expeditor');
  const interpolated = interpolateTree(mapOf(tree.at, wanted), environment);
  const findings: Finding[] = [...interpolated.findings];
  const { env, expeditor } = parseAt(interpolated.tree, settingsSchema, 'The pipeline', findings) ?? {};
  if (findings.some(isError)) throw faultOf(findings);
  const exportable = Object.entries(env ?? {}).filter(([name]) => VARIABLE_NAME.test(name));
  return (expeditor?.services ?? []).map((each) => ({
    ...each,
    env: { ...Object.fromEntries(exportable), ...each.env },
  }));
}
