import { parseArgs } from 'node:util';
import { BothwaysError } from '../common/errors.js';
import { didYouMean } from '../common/nearest.js';
import { Arguments, type Command, type CommandOption } from './command.js';

export const COMMON_OPTIONS: Readonly<Record<string, CommandOption>> = {
  app: { value: 'FILE', help: 'The file that exports the router. By default "bothways.app" in package.json' },
  json: { help: 'Print JSON' },
  help: { help: 'Print this, or the options of a command' },
  version: { help: 'Print the version of bothways' },
};

const SHORT: Readonly<Record<string, string>> = { help: 'h', version: 'v' };
/** Flow calls its commands `routing:list`, or in full `neos.flow:routing:list`. */
const FLOW_PREFIX = /^(?:(?:neos\.)?flow:)?routing:/;

export function usageOf({ name, usage }: Command): string {
  return usage ? `${name} ${usage}` : name;
}

/** Finds the command in `argv`, and parses the other arguments against that command's options. */
export function parseCommandLine(
  argv: readonly string[],
  commands: readonly Command[],
): { command: Command | undefined; args: Arguments } {
  const first = tokensOf(argv, COMMON_OPTIONS).find((token) => token.kind === 'positional');
  if (first === undefined) return { command: undefined, args: parse(argv, undefined) };
  const [before, after] = [argv.slice(0, first.index), argv.slice(first.index + 1)];
  if (first.value === 'help') return parseCommandLine([...before, '--help', ...after], commands);

  const command = commandNamed(first.value, commands);
  if (command === undefined) {
    const names = commands.map(({ name }) => name);
    throwUsageError(`Unknown command "${first.value}".${didYouMean(first.value, names)}`, undefined);
  }
  if (command.runsRoute) {
    const { own, forwarded } = splitRunArguments(after);
    return { command, args: parse([...before, ...own, '--', ...forwarded], command) };
  }
  return { command, args: parse([...before, ...after], command) };
}

/** Whether the CLI should answer in JSON. Works on invalid command lines too, so usage errors can be JSON. */
export function asksForJson(argv: readonly string[], commands: readonly Command[]): boolean {
  const tokens = tokensOf(argv, COMMON_OPTIONS);
  const first = tokens.find((token) => token.kind === 'positional');
  if (first && commandNamed(first.value, commands)?.runsRoute) return false;
  return tokens.some((token) => token.kind === 'option' && token.name === 'json' && token.value === undefined);
}

function commandNamed(word: string, commands: readonly Command[]): Command | undefined {
  return commands.find(({ name }) => name === word.replace(FLOW_PREFIX, ''));
}

/** Splits the arguments after `run`. The CLI keeps `--app` and a lone `--help`, and forwards the rest to the route. */
function splitRunArguments(argv: readonly string[]): { own: string[]; forwarded: string[] } {
  const forwarded = [...argv];
  const at = argv.findIndex((argument) => /^--(?:app(?:=.*)?)?$/s.test(argument));
  const own = at === -1 || argv[at] === '--' ? [] : forwarded.splice(at, argv[at] === '--app' ? 2 : 1);
  return /^(?:--help|-h)$/.test(forwarded.join(' ')) ? { own: [...own, '--help'], forwarded: [] } : { own, forwarded };
}

function tokensOf(argv: readonly string[], known: Readonly<Record<string, CommandOption>>) {
  const entries = Object.entries(known).map(
    ([name, { value }]) =>
      [name, { type: value ? 'string' : 'boolean', ...(SHORT[name] && { short: SHORT[name] }) }] as const,
  );
  return parseArgs({ args: [...argv], options: Object.fromEntries(entries), strict: false, tokens: true }).tokens;
}

function parse(argv: readonly string[], command: Command | undefined): Arguments {
  const known = { ...COMMON_OPTIONS, ...command?.options };
  const positionals: string[] = [];
  const options = new Map<string, string | undefined>();
  for (const token of tokensOf(argv, known)) {
    if (token.kind === 'positional') positionals.push(token.value);
    if (token.kind !== 'option') continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(known, name)) {
      const names = Object.keys(known).map((one) => `--${one}`);
      throwUsageError(`Unknown option ${rawName}.${name.length > 1 ? didYouMean(rawName, names) : ''}`, command);
    }
    const placeholder = known[name]!.value;
    if (placeholder && (value === undefined || (!inlineValue && value.startsWith('--')))) {
      throwUsageError(`--${name} needs a value: --${name} ${placeholder}.`, command);
    }
    if (!placeholder && value !== undefined) throwUsageError(`--${name} takes no value.`, command);
    if (placeholder && options.has(name)) throwUsageError(`--${name} is given twice.`, command);
    options.set(name, value);
  }

  const [min, max] = command?.positionals ?? [0, 0];
  if (command && !options.has('help') && (positionals.length < min || positionals.length > max)) {
    const problem =
      positionals.length < min ? 'An argument is missing.' : `"${positionals[max]}" is one argument too many.`;
    throwUsageError(`${problem} Write: bothways ${usageOf(command)}`, command);
  }
  return new Arguments(positionals, options);
}

function throwUsageError(problem: string, command: Command | undefined): never {
  throw new BothwaysError('E_USAGE', `${problem}\n  See bothways ${command ? `${command.name} ` : ''}--help`);
}
