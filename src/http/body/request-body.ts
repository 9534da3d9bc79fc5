import { type Awaitable, andThen } from '../../common/awaitable.js';
import { ownProperty } from '../../common/field-path.js';
import type { Exchange } from '../exchange.js';
import type { Limits } from '../limits.js';
import { sharedStateOf } from '../shared-state.js';
import { isForm, mayHaveBody } from './body-kind.js';
import type { BodyReader } from './reader.js';
import type { BodySettings } from './settings.js';
import type { UploadedFiles } from './uploaded-file.js';

// The body of a request. These functions may be called in any order, and any number of times.

export function readData(exchange: Exchange, settings: BodySettings): Promise<unknown> {
  if (!mayHaveBody(exchange)) return Promise.resolve(undefined);
  return withReader(exchange, (reader) => reader.data(exchange, settings));
}

/** Like {@link readData}, with the files merged into the fields. */
export function readForm(exchange: Exchange, settings: BodySettings): Promise<unknown> {
  if (!mayHaveBody(exchange)) return Promise.resolve(undefined);
  return withReader(exchange, (reader) => reader.form(exchange, settings));
}

export function readRaw(exchange: Exchange, { limits }: BodySettings): Promise<Buffer> {
  if (!mayHaveBody(exchange)) return Promise.resolve(Buffer.alloc(0));
  return withReader(exchange, (reader) => reader.raw(exchange, limits));
}

export function readFiles(exchange: Exchange, settings: BodySettings): Promise<UploadedFiles> {
  if (!mayHaveBody(exchange) || !settings.uploads) return Promise.resolve({});
  return withReader(exchange, (reader) => reader.files(exchange, settings));
}

/** Reads one form field, such as `_csrf`, without consuming the body. It must come before the form's first file. */
export async function peekField(exchange: Exchange, name: string, limits: Limits): Promise<unknown> {
  if (!isForm(exchange) || !mayHaveBody(exchange)) return undefined;
  return ownProperty(await withReader(exchange, (reader) => reader.peek(exchange, limits)), name);
}

const READER = Symbol.for('bothways.bodyReader');

let Reader: typeof BodyReader | undefined;

/** Calls `use` with the request's BodyReader, which all routers in the app share. The module is loaded on first use. */
function withReader<Result>(exchange: Exchange, use: (reader: BodyReader) => Promise<Result>): Promise<Result> {
  if (Reader === undefined) {
    return import('./reader.js').then((module) => {
      Reader = module.BodyReader;
      return withReader(exchange, use);
    });
  }
  const holder = sharedStateOf(exchange.stream) as { [READER]?: Awaitable<BodyReader> };
  // Another copy of the library may have left a promise of the reader.
  return andThen((holder[READER] ??= new Reader(exchange)), use) as Promise<Result>;
}
