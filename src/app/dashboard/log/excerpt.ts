import { ColourReader, nameStyle, type Painted, slice, stretches, withoutControls } from '../../../lib/colours.ts';
import type { Sql } from '../../../store/database.ts';
import { type LogName, readTail } from '../../../store/journal/logs.ts';

/** How much of a log is sent at once. It is what keeps a page quick, however large its log. */
const MOST = { characters: 96 * 1024, lines: 1500, pieces: 2000 };

const GAP: Piece = ['Output is left out here. The plain text has all of it.\n', 'gap'];

/** Text, and the classes that it is shown with. Those are always our own words. */
export type Piece = [text: string, classes?: string];

export interface Excerpt {
  pieces: Piece[];
  /** Where the next one goes on from. */
  position: number;
}

/** The end of what a log has gained since a position. */
export async function readExcerpt(sql: Sql, log: LogName, after = 0): Promise<Excerpt> {
  const { text, position, isCut } = await readTail(sql, log, after, MOST.characters);
  const whole = withoutControls(new ColourReader().write(text));
  const shown = lastLines(whole);
  const pieces = [...stretches(shown)].flatMap(([each, style]) =>
    style ? [coloured(each, style)] : withHeadings(each),
  );
  const hasGap = isCut || shown.text.length < whole.text.length || pieces.length > MOST.pieces;
  return { pieces: [...(hasGap ? [GAP] : []), ...pieces.slice(-MOST.pieces)], position };
}

function lastLines(painted: Painted): Painted {
  const lines = painted.text.slice(-MOST.characters).split('\n').slice(-MOST.lines);
  return slice(painted, painted.text.length - lines.join('\n').length);
}

function coloured(text: string, style: number): Piece {
  return [text, nameStyle(style)];
}

/** Steps begin with `---`, and what a person did with `===`. */
function withHeadings(text: string): Piece[] {
  return text
    .split(/^((?:---|===) .*\n)/m)
    .flatMap((part, index): Piece[] => (part ? [index % 2 ? [part, 'mark'] : [part]] : []));
}
