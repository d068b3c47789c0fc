import { unpainted, withoutControls } from '../../../lib/colours.ts';
import type { Diff } from '../../../store/journal/diffs.ts';
import { type Element, Outside, Section } from '../parts.tsx';

const MOST_LINES = 1500;

/** A longer file starts folded. */
const OPEN_LINES = 60;

const CLASSES: Record<string, string> = { '+': 'added', '-': 'removed', '@': 'hunk', '\\': 'hunk' };

export function Changes({ diff, url }: { diff: Diff; url: string | null }): Element {
  const lines = withoutControls(unpainted(diff.text.replaceAll('\r\n', '\n'))).text.split('\n');
  const files = lines
    .slice(0, MOST_LINES)
    .join('\n')
    .split(/^diff --git /m)
    .slice(1);
  return (
    <Section title="Changes">
      <div class="stack">
        {files.map(ChangedFile)}
        {files.length === 0 && <p class="empty">The commit changes no file.</p>}
        {(diff.isCut || lines.length > MOST_LINES) && (
          <p class="muted">
            This is only the beginning. <Outside href={url}>GitHub has all of it.</Outside>
          </p>
        )}
      </div>
    </Section>
  );
}

function ChangedFile(text: string, index: number): Element {
  const [names = '', ...rest] = text.replace(/\n$/, '').split('\n');
  const start = rest.findIndex((line) => line.startsWith('@@'));
  const lines = start < 0 ? rest.filter((line) => !line.startsWith('index ')) : rest.slice(start);
  const count = (mark: string): number => lines.filter((line) => line.startsWith(mark)).length;
  // Renames are not looked for, so the two names are the same but for their `a/` and `b/`.
  const path = names.slice(0, names.length / 2).replace('a/', '');
  return (
    <details class="file" id={`file-${index}`} open={lines.length <= OPEN_LINES}>
      <summary>
        <code>{path}</code> <span class="muted">{`+${count('+')} −${count('-')}`}</span>
      </summary>
      <div class="mono">
        {lines.map((line) => (
          <div class={CLASSES[line.charAt(0)]}>{line}</div>
        ))}
      </div>
    </details>
  );
}
