import { createProgram } from '../../build/app/cli/program.js';
import { groupBy } from '../../build/lib/group-by.js';
import { code, codes, generatedFrom } from './markdown.js';

const JSON_FLAG = '--json';

const leavesOf = (command) => (command.subcommands.length === 0 ? [command] : command.subcommands.flatMap(leavesOf));
const wordsOf = ({ fullName }) => fullName.replace('expeditor ', '');

export function commandsPage() {
  const program = createProgram(async () => {});
  const groups = [...groupBy(program.subcommands, (command) => command.helpGroup())];
  const withoutJson = leavesOf(program).filter(({ options }) => !options.some(({ long }) => long === JSON_FLAG));
  return `${generatedFrom('src/app/cli/commands/')}

# Commands

\`expeditor COMMAND --help\` has more examples than the one that ends an entry here.

- The exit status is 0 for success, 1 if the work failed or was refused, and 2 for wrong usage or [settings](settings.md).
  Unless a command waits, success means that the server accepted the request.
- Results go to standard output, and progress to standard error. Every command takes \`${JSON_FLAG}\`, except ${codes(withoutJson.map(wordsOf))}.
- Commands that talk to the server use \`EXPEDITOR_URL\` and \`EXPEDITOR_TOKEN\`. In the server's own directory they need neither.
- A project is named by its alias, as \`owner/name:branch\`, or as \`owner/name\` for the default branch.
- \`init\`, \`backtest\`, \`validate\`, \`plan\` and \`stamp\` find the repository's root from any directory in it.

${groups.map(section).join('\n\n')}
`;
}

function section([heading, commands]) {
  return `## ${heading.replace(/:$/, '')}\n\n${commands.flatMap(leavesOf).map(entry).join('\n')}`;
}

function entry(command) {
  const flags = command.options.filter(({ long }) => long !== JSON_FLAG).map(flagLine);
  const usage = [command.fullName, ...command.registeredArguments.map(argumentOf)].join(' ');
  const example = command.examples.find((each) => each !== command.fullName);
  const description = command.description().replace(/^./, (first) => first.toUpperCase());
  return `- ${code(usage)}\\\n  ${description}${example ? `: ${code(example)}` : '.'}${flags.join('')}`;
}

function flagLine(option) {
  const { description, defaultValue } = option;
  const hasDefault = ['string', 'number'].includes(typeof defaultValue);
  return `\n  - ${code(flagOf(option))}: ${description}${hasDefault ? `; by default ${code(defaultValue)}` : ''}`;
}

function argumentOf(argument) {
  const name = argument.name().toUpperCase() + (argument.variadic ? '...' : '');
  return argument.required ? name : `[${name}]`;
}

function flagOf({ long, flags, argChoices }) {
  const value = argChoices?.join('|') ?? /<(.*)>/.exec(flags)?.[1].toUpperCase();
  return value ? `${long}=${value}` : long;
}
