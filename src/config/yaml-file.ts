import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { messageOf } from '../release/faults.ts';
import { decodeText } from '../release/text-file.ts';
import type { Finding } from './findings.ts';

const MAX_BYTES = 1024 * 1024;

export type Position = Pick<Finding, 'file' | 'line' | 'column'>;

export interface YamlFile {
  data: unknown;
  /** Where the value at `path` is written, or the nearest thing around it that is. */
  locate(path: readonly PropertyKey[]): Position;
}

/** Parses a file that people write. Numbers stay as typed, so that the branch `1.10` is not read as 1.1. */
export function parseYamlFile(file: string, bytes: Uint8Array): YamlFile | Finding {
  const lines = new LineCounter();
  const at = (offset: number): Position => {
    const { line, col } = lines.linePos(offset);
    return { file, line: Math.max(line, 1), column: Math.max(col, 1) };
  };
  const refuse = (offset: number, message: string, remedy: string): Finding => ({
    code: 'YAML-001',
    severity: 'error',
    ...at(offset),
    message,
    remedy,
  });
  if (bytes.length > MAX_BYTES) return refuse(0, 'The file is larger than 1 MB.', 'Make it smaller.');

  const document = parseDocument(decodeText(bytes).text, {
    lineCounter: lines,
    schema: 'failsafe',
    customTags: ['null', 'bool'],
    merge: true,
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: 'error',
  });
  const [error] = document.errors;
  if (error)
    return refuse(error.pos[0], `This is not valid YAML: ${error.message}.`, 'Mend this line or the one above.');
  try {
    return { data: document.toJS(), locate: (path) => at(offsetOf(document, path)) };
  } catch (cause) {
    return refuse(0, `The file's aliases cannot be expanded: ${messageOf(cause)}.`, 'Write the values out.');
  }
}

function offsetOf(document: Document, path: readonly PropertyKey[]): number {
  let node: unknown = document.contents;
  let offset = 0;
  for (const key of path) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node) ? node.items.findLast((item) => isScalar(item.key) && item.key.value === key) : undefined;
    const item = isSeq(node) && typeof key === 'number' ? node.items[key] : undefined;
    const start = pair?.key ?? item;
    if (!isNode(start)) break;
    offset = start.range?.[0] ?? offset;
    node = pair ? pair.value : item;
  }
  return offset;
}
