import type { Button, KnownBlock } from '@slack/web-api';
import { CONTROLS, type Control } from '../release/run.ts';

const LONGEST_SECTION = 3000;
const MOST_BLOCKS = 50;

const LABELS: Record<Control, string> = { retry: 'Retry', skip: 'Skip', cancel: 'Cancel' };

/** A report with its buttons. Slack shows blocks in place of the text, so they repeat it. */
export function reportBlocks(text: string, run: number, stop: number): KnownBlock[] {
  const sections = intoSections(text)
    .slice(0, MOST_BLOCKS - 1)
    // Unless it is verbatim, Slack makes a mention of a plain "@here" in a title.
    .map((part): KnownBlock => ({ type: 'section', text: { type: 'mrkdwn', text: part, verbatim: true } }));
  const elements = CONTROLS.map(
    (control): Button => ({
      type: 'button',
      action_id: control,
      value: `${run}:${stop}`,
      text: { type: 'plain_text', text: LABELS[control] },
      ...(control === 'cancel' && { style: 'danger' }),
    }),
  );
  return [...sections, { type: 'actions', elements }];
}

function intoSections(text: string): string[] {
  const sections: string[] = [];
  for (const line of text.split('\n')) {
    const last = sections.at(-1);
    if (last && last.length + line.length < LONGEST_SECTION) sections[sections.length - 1] = `${last}\n${line}`;
    else sections.push(line.slice(0, LONGEST_SECTION));
  }
  return sections;
}
