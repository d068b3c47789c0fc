import { stripVTControlCharacters } from 'node:util';
import { begin, lendTerminal } from '../../../lib/progress.ts';
import { printable, writeCodes } from '../../../lib/terminal.ts';
import { counted } from '../../../lib/text.ts';

const FRAME_MS = 100;
const SPINNER = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const MOST_SHOWN = 8;
const LONGEST_LINE = 64 * 1024;

// biome-ignore lint/suspicious/noControlCharactersInRegex: it is there to find them
const ESCAPE = /(\x1b\[[\d;]*m)|\x1b\[[\d;?]*[A-Za-z]|\x1b\][^\x07\x1b]*|[\x00-\x08\x0b-\x1f]/g;

export function formatSeconds(milliseconds: number): string {
  const seconds = milliseconds / 1000;
  return seconds < 60 ? `${seconds.toFixed(1)}s` : `${Math.floor(seconds / 60)}m${Math.floor(seconds % 60)}s`;
}

export function oneLine(text: string): string {
  return stripVTControlCharacters(text).trim().replace(/\s+/g, ' ');
}

export interface JobLog {
  write(text: string): void;
  end(): void;
}

/** Lines with their job's name in front. On a terminal, the running jobs stay in view below them. */
export class Display {
  readonly #stream: NodeJS.WriteStream;
  readonly #isLive: boolean;
  readonly #running = new Set<{ name: string; began: number }>();
  readonly #timer: NodeJS.Timeout | undefined;
  /** A log has no room for the running jobs, so there they are named when all have been silent for a while. */
  readonly #endActivity = begin(() => this.#activity());
  readonly steps = { finished: 0, all: 0 };
  #footerLines = 0;
  /** What has come while a person is being asked. */
  #held: string[] | undefined;

  constructor(stream: NodeJS.WriteStream) {
    // The reader may have gone, and the jobs must still be stopped in good order.
    this.#stream = stream.on('error', () => undefined);
    this.#isLive = stream.isTTY === true && process.env.TERM !== 'dumb';
    if (this.#isLive) this.#timer = setInterval(() => this.#print(''), FRAME_MS).unref();
  }

  say(line: string): void {
    this.#print(`${printable(line)}\n`);
  }

  /** The log of a job, which counts as running until it ends. */
  open(name: string): JobLog {
    const job = { name: printable(name), began: performance.now() };
    const { write, end } = this.follow(name);
    this.#running.add(job);
    return {
      write,
      end: () => {
        this.#running.delete(job);
        end();
      },
    };
  }

  follow(name: string): JobLog {
    const show = (lines: string[]): void =>
      this.#print(lines.map((line) => `[${printable(name)}] ${this.#tame(line)}\n`).join(''));
    let unfinished = '';
    return {
      write: (text) => {
        const lines = (unfinished + text).split('\n');
        unfinished = (lines.at(-1)?.length ?? 0) > LONGEST_LINE ? '' : (lines.pop() ?? '');
        if (lines.length > 0) show(lines);
      },
      end: () => {
        if (unfinished) show([unfinished]);
      },
    };
  }

  /** Keeps the screen still while `ask` has it. */
  async holding<Result>(ask: () => Promise<Result>): Promise<Result> {
    const held: string[] = [];
    writeCodes(this.#stream, this.#erase());
    this.#held = held;
    try {
      return await lendTerminal(ask);
    } finally {
      this.#held = undefined;
      for (const text of held) this.#print(text);
    }
  }

  close(): void {
    clearInterval(this.#timer);
    this.#endActivity();
    writeCodes(this.#stream, this.#erase());
  }

  #activity(): string {
    const names = [...this.#running].slice(0, MOST_SHOWN).map(({ name }) => name);
    const doing = names.length > 0 ? `Running ${names.join(', ')}` : 'Working';
    return `${doing}: ${this.steps.finished} of ${counted(this.steps.all, 'step')} done`;
  }

  #print(text: string): void {
    if (!this.#held) writeCodes(this.#stream, this.#isLive ? this.#erase() + text + this.#footer() : text);
    else if (text) this.#held.push(text);
  }

  /** Of a progress bar, the last state is shown. Colours are kept for a terminal, but nothing that moves its cursor. */
  #tame(line: string): string {
    const last = line.split('\r').findLast(Boolean) ?? '';
    const coloured = last.replace(ESCAPE, this.#isLive ? '$1' : '');
    const tamed = coloured.split('\x1b').map(printable).join('\x1b');
    return tamed.includes('\x1b') ? `${tamed}\x1b[0m` : tamed;
  }

  #erase(): string {
    const lines = this.#footerLines;
    this.#footerLines = 0;
    return lines > 0 ? `\r\x1b[${lines}A\x1b[J` : '';
  }

  #footer(): string {
    const now = performance.now();
    const mark = SPINNER[Math.floor(now / FRAME_MS) % SPINNER.length];
    const room = Math.min(MOST_SHOWN, Math.max(0, (this.#stream.rows || 24) - 3));
    const lines = [
      ...[...this.#running].slice(0, room).map(({ name, began }) => `${mark} ${formatSeconds(now - began)} ${name}`),
      `${this.steps.finished} of ${this.steps.all} steps done, ${this.#running.size} running`,
    ];
    this.#footerLines = lines.length;
    // With wrapping off, each takes one row however wide it is.
    return `\x1b[?7l${lines.join('\n')}\n\x1b[?7h`;
  }
}
