import { parseArgs } from 'node:util';
import { BothwaysError } from '../common/errors.js';
import { didYouMean } from '../common/nearest.js';
import { Arguments, type Command, type Option } from './command.js';

export const COMMON_OPTIONS: Readonly<Record<string, Option>> = {
  app: { value: 'FILE', help: 'The file that exports the router. By default "bothways.app" in package.json' },
  json: { help: 'Print JSON' },
  help: { help: 'Print this, or the options of a command' },
  version: { help: 'Print the version of bothways' },
};

const SHORT: Readonly<Record<string, string>> = { help: 'h', version: 'v' };
/** Flow calls its commands `routing:list`, or in full `neos.flow:routing:list`. */
const FLOW_SPELLING = /^(?:(?:neos\.)?flow:)?routing:/;

export function usageOf({ name, usage }: Command): string {
  return usage ? `${name} ${usage}` : name;
}

/** Finds the command, and reads the rest by its options. */
export function readArguments(
  argv: readonly string[],
  commands: readonly Command[],
): { command: Command | undefined; args: Arguments } {
  const first = tokensOf(argv, COMMON_OPTIONS).find((token) => token.kind === 'positional');
  if (first === undefined) return { command: undefined, args: parse(argv, undefined) };
  const [before, after] = [argv.slice(0, first.index), argv.slice(first.index + 1)];
  if (first.value === 'help') return readArguments([...before, '--help', ...after], commands);

  const command = commandNamed(first.value, commands);
  if (command === undefined) {
    const names = commands.map(({ name }) => name);
    refuse(`Unknown command "${first.value}".${didYouMean(first.value, names)}`, undefined);
  }
  if (command.runsRoute) {
    const { ours, theirs } = withoutOurs(after);
    return { command, args: parse([...before, ...ours, '--', ...theirs], command) };
  }
  return { command, args: parse([...before, ...after], command) };
}

/** Whether a command line asks us for JSON, even if it is otherwise wrong. */
export function asksForJson(argv: readonly string[], commands: readonly Command[]): boolean {
  const tokens = tokensOf(argv, COMMON_OPTIONS);
  const first = tokens.find((token) => token.kind === 'positional');
  if (first && commandNamed(first.value, commands)?.runsRoute) return false;
  return tokens.some((token) => token.kind === 'option' && token.name === 'json' && token.value === undefined);
}

function commandNamed(word: string, commands: readonly Command[]): Command | undefined {
  return commands.find(({ name }) => name === word.replace(FLOW_SPELLING, ''));
}

/** Of what follows `run`, only `--app` is ours, and a `--help` that stands alone. */
function withoutOurs(argv: readonly string[]): { ours: string[]; theirs: string[] } {
  const theirs = [...argv];
  const at = argv.findIndex((argument) => /^--(?:app(?:=.*)?)?$/s.test(argument));
  const ours = at === -1 || argv[at] === '--' ? [] : theirs.splice(at, argv[at] === '--app' ? 2 : 1);
  return /^(?:--help|-h)$/.test(theirs.join(' ')) ? { ours: [...ours, '--help'], theirs: [] } : { ours, theirs };
}

function tokensOf(argv: readonly string[], known: Readonly<Record<string, Option>>) {
  const entries = Object.entries(known).map(
    ([name, { value }]) =>
      [name, { type: value ? 'string' : 'boolean', ...(SHORT[name] && { short: SHORT[name] }) }] as const,
  );
  return parseArgs({ args: [...argv], options: Object.fromEntries(entries), strict: false, tokens: true }).tokens;
}

function parse(argv: readonly string[], command: Command | undefined): Arguments {
  const known = { ...COMMON_OPTIONS, ...command?.options };
  const words: string[] = [];
  const options = new Map<string, string | undefined>();
  for (const token of tokensOf(argv, known)) {
    if (token.kind === 'positional') words.push(token.value);
    if (token.kind !== 'option') continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(known, name)) {
      const names = Object.keys(known).map((one) => `--${one}`);
      refuse(`Unknown option ${rawName}.${name.length > 1 ? didYouMean(rawName, names) : ''}`, command);
    }
    const wanted = known[name]!.value;
    if (wanted && (value === undefined || (!inlineValue && value.startsWith('--')))) {
      refuse(`--${name} needs a value: --${name} ${wanted}.`, command);
    }
    if (!wanted && value !== undefined) refuse(`--${name} takes no value.`, command);
    if (wanted && options.has(name)) refuse(`--${name} is given twice.`, command);
    options.set(name, value);
  }

  const [least, most] = command?.words ?? [0, 0];
  if (command && !options.has('help') && (words.length < least || words.length > most)) {
    const problem = words.length < least ? 'An argument is missing.' : `"${words[most]}" is one argument too many.`;
    refuse(`${problem} Write: bothways ${usageOf(command)}`, command);
  }
  return new Arguments(words, options);
}

function refuse(problem: string, command: Command | undefined): never {
  throw new BothwaysError('E_USAGE', `${problem}\n  See bothways ${command ? `${command.name} ` : ''}--help`);
}
