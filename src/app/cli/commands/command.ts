import { Command as BaseCommand, type ErrorOptions } from 'commander';
import { didYouMean } from '../../../lib/suggest.ts';

/** Commander's command, with examples in its help, and with our rule for suggestions in place of its looser one. */
export class Command extends BaseCommand {
  readonly #examples: string[] = [];

  override createCommand(name?: string): Command {
    return new Command(name);
  }

  /** As it is typed, such as `expeditor build show`. */
  get fullName(): string {
    return this.parent instanceof Command ? `${this.parent.fullName} ${this.name()}` : this.name();
  }

  /** Those that the help lists. */
  get subcommands(): Command[] {
    return this.createHelp()
      .visibleCommands(this)
      .filter((command): command is Command => command instanceof Command && this.commands.includes(command));
  }

  /** Whole command lines. A command that only holds others shows the first of each of theirs. */
  get examples(): string[] {
    if (this.#examples.length === 0) return this.subcommands.flatMap(({ examples }) => examples.slice(0, 1));
    return this.#examples.map((words) => `${this.fullName} ${words}`.trimEnd());
  }

  /** Each is what follows the command's name. */
  example(...examples: string[]): this {
    this.#examples.push(...examples);
    return this;
  }

  override helpInformation(...context: Parameters<BaseCommand['helpInformation']>): string {
    const lines = this.examples.map((example) => `  ${example}\n`);
    return `${super.helpInformation(...context)}\n${lines.length > 1 ? 'Examples' : 'Example'}:\n${lines.join('')}`;
  }

  override error(message: string, options?: ErrorOptions): never {
    const hint = this.#suggestionFor(options?.code, /'([^=']*)/.exec(message)?.[1] ?? '');
    return super.error(hint ? `${message}.${hint}` : message, options);
  }

  #suggestionFor(code: string | undefined, typed: string): string {
    const help = this.createHelp();
    const commands = help.visibleCommands(this).map((command) => command.name());
    const flags = help.visibleOptions(this).flatMap(({ long }) => long ?? []);
    if (code === 'commander.unknownCommand') return didYouMean(typed, commands);
    return code === 'commander.unknownOption' ? didYouMean(typed, flags) : '';
  }
}
