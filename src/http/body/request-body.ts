import { type Awaitable, andThen } from '../../common/awaitable.js';
import { aString, isRecord, type Rule, rule, shape } from '../../common/options.js';
import type { Exchange } from '../exchange.js';
import { sharedStateOf } from '../shared-state.js';
import { mayHaveBody } from './body-kind.js';
import type { BodyReader } from './reader.js';
import type { BodySettings, UploadSettings } from './settings.js';
import type { UploadedFiles } from './uploaded-file.js';

export { isForm } from './body-kind.js';
export type { BodySettings, UploadOption } from './settings.js';

const aBooleanOrObject = rule('true, or an object such as { directory }', (value) => {
  return typeof value === 'boolean' || isRecord(value);
});
const uploadSettings = shape<UploadSettings>({ directory: aString });

export const uploadOption: Rule = (value, path) => {
  aBooleanOrObject(value, path);
  if (isRecord(value)) uploadSettings(value, path);
};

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

const READER = Symbol.for('bothways.bodyReader');

let Reader: typeof BodyReader | undefined;

/** Calls `use` with the request's BodyReader, which all routers in the app share. The module is loaded on first use. */
export function withReader<Result>(exchange: Exchange, use: (reader: BodyReader) => Promise<Result>): Promise<Result> {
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
