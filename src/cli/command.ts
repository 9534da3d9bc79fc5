import { METHODS } from 'node:http';
import { BothwaysError } from '../common/errors.js';
import { didYouMean } from '../common/nearest.js';
import { isRecord } from '../common/options.js';
import type { AnyRouter } from '../routing/router.js';
import type { Output } from '../shell-requests/run.js';
import type { Paint } from './terminal.js';

/** `FAILED` is a negative answer or a wrong value. `UNUSABLE` means that the command could not start on its work. */
export const Exit = { OK: 0, FAILED: 1, UNUSABLE: 2 } as const;

export interface Option {
  /** What its value is called in the help. Without one it is a switch. */
  readonly value?: string;
  readonly help: string;
}

/** A command line, split up. */
export class Arguments {
  readonly words: readonly string[];
  readonly #options: ReadonlyMap<string, string | undefined>;

  constructor(words: readonly string[], options: ReadonlyMap<string, string | undefined>) {
    this.words = words;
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

  /** `--method`, in upper case. */
  method(): string | undefined {
    const method = this.text('method')?.toUpperCase();
    if (method === undefined || METHODS.includes(method)) return method;
    const message = `--method must be an HTTP method, not "${method}".${didYouMean(method, METHODS)}`;
    throw new BothwaysError('E_INVALID_ARGUMENT', message);
  }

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

export interface Context {
  readonly router: AnyRouter;
  /** The absolute path of the file that exports the router. */
  readonly appFile: string;
  readonly cwd: string;
  readonly paint: Paint;
  readonly stdout: Output;
  readonly stderr: Output;
}

/** What a command has to say, for people and for `--json`. */
export interface Report {
  readonly exit?: number;
  readonly lines?: readonly string[];
  readonly json?: unknown;
}

export interface Command {
  readonly name: string;
  /** What follows the name. */
  readonly usage?: string;
  readonly summary: string;
  /** The least and the most words that it takes. By default none. */
  readonly words?: readonly [least: number, most: number];
  readonly options?: Readonly<Record<string, Option>>;
  /** Whether its words and options are for a route of the app, which then owns stdout. */
  readonly runsRoute?: boolean;
  run(args: Arguments, context: Context): Report | Promise<Report>;
}
