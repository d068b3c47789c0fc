import { InvalidArgumentError } from 'commander';
import type { Command } from './command.ts';

export function resultCommand(parent: Command, usage: string, description: string): Command {
  return parent.command(usage).description(description).option('--json', 'print the result as JSON');
}

export function collect(value: string, earlier: string[]): string[] {
  return [...earlier, value];
}

export function count(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number above zero.');
}
