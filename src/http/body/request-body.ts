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

/** The body of one request. Its methods may be called in any order, and any number of times. */
export interface RequestBody {
  data(): Promise<unknown>;
  raw(): Promise<Buffer>;
  files(): Promise<UploadedFiles>;
  /** Like `data`, with the files merged into the fields. Both are nested in one pass, so that array indexes line up. */
  form(): Promise<unknown>;
}

const NO_BODY: RequestBody = {
  data: async () => undefined,
  raw: async () => Buffer.alloc(0),
  files: async () => ({}),
  form: async () => undefined,
};

export function requestBody(exchange: Exchange, settings: BodySettings): RequestBody {
  if (!mayHaveBody(exchange)) return NO_BODY;
  return {
    data: async () => (await readerOf(exchange)).data(exchange, settings),
    raw: async () => (await readerOf(exchange)).raw(exchange, settings.limits),
    files: async () => (settings.uploads ? (await readerOf(exchange)).files(exchange, settings) : {}),
    form: async () => (await readerOf(exchange)).form(exchange, settings),
  };
}

const READER = Symbol.for('bothways.bodyReader');

let loading: Promise<typeof import('./reader.js')> | undefined;

/** Returns the request's BodyReader, which all routers in the app share. The module is loaded on first use. */
export function readerOf(exchange: Exchange): Promise<BodyReader> {
  const holder = sharedStateOf(exchange.stream) as { [READER]?: Promise<BodyReader> };
  return (holder[READER] ??= (loading ??= import('./reader.js')).then(({ BodyReader }) => new BodyReader(exchange)));
}
