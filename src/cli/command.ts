import { METHODS } from 'node:http';
import { BothwaysError } from '../common/errors.js';
import { didYouMean } from '../common/nearest.js';
import { isRecord } from '../common/options.js';
import type { AnyRouter } from '../routing/router.js';
import type { Output } from '../shell-requests/run.js';
import type { Colors } from './terminal.js';

/**
 * `FAILED` means a negative result or an invalid value. `UNUSABLE` means a usage error or an app that does not load.
 */
export const ExitCode = { OK: 0, FAILED: 1, UNUSABLE: 2 } as const;

export interface CommandOption {
  /** The placeholder for the value in the help text, such as `FILE`. An option without one is a boolean flag. */
  readonly value?: string;
  readonly help: string;
}

/** The parsed positional arguments and options of a command line. */
export class Arguments {
  readonly positionals: readonly string[];
  readonly #options: ReadonlyMap<string, string | undefined>;

  constructor(positionals: readonly string[], options: ReadonlyMap<string, string | undefined>) {
    this.positionals = positionals;
    this.#options = options;
  }

  has(name: string): boolean {
    return this.#options.has(name);
  }

  text(name: string): string | undefined {
    return this.#options.get(name);
  }

  choice<const Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const value = this.text(name) as Choice | undefined;
    if (value === undefined || choices.includes(value)) return value;
    throw new BothwaysError('E_INVALID_ARGUMENT', `--${name} must be one of ${choices.join(', ')}, not "${value}".`);
  }

  /** Returns the value of `--method` in upper case. Throws if it is not an HTTP method. */
  method(): string | undefined {
    const method = this.text('method')?.toUpperCase();
    if (method === undefined || METHODS.includes(method)) return method;
    const message = `--method must be an HTTP method, not "${method}".${didYouMean(method, METHODS)}`;
    throw new BothwaysError('E_INVALID_ARGUMENT', message);
  }

  /** Parses an option's value as a JSON object. */
  object(name: string): Record<string, unknown> | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    let problem = 'a JSON object';
    try {
      const value: unknown = JSON.parse(text);
      if (isRecord(value)) return value;
    } catch (error) {
      problem = `valid JSON: ${(error as Error).message}`;
    }
    const remedy = `Quote it for your shell, like --${name} '{"key": "value"}'.`;
    throw new BothwaysError('E_INVALID_ARGUMENT', `--${name} is not ${problem}.\n  ${remedy}`);
  }
}

export interface CommandContext {
  readonly router: AnyRouter;
  /** The absolute path of the file that exports the router. */
  readonly appFile: string;
  readonly cwd: string;
  readonly colors: Colors;
  readonly stdout: Output;
  readonly stderr: Output;
}

/** A command's exit code and output. With `--json`, `json` is printed instead of `lines`, if it is set. */
export interface CommandResult {
  readonly exit?: number;
  readonly lines?: readonly string[];
  readonly json?: unknown;
}

export interface Command {
  readonly name: string;
  /** The arguments as the help text shows them after the name, such as `NAME|INDEX`. */
  readonly usage?: string;
  readonly summary: string;
  /** The minimum and maximum number of positional arguments. Defaults to none. */
  readonly positionals?: readonly [min: number, max: number];
  readonly options?: Readonly<Record<string, CommandOption>>;
  /** Whether the command forwards its arguments to a route of the app. That route then owns stdout. */
  readonly runsRoute?: boolean;
  run(args: Arguments, context: CommandContext): CommandResult | Promise<CommandResult>;
}
