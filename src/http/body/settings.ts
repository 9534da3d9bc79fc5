import { aString, isRecord, type Rule, rule, shape } from '../../common/options.js';
import type { Limits } from '../limits.js';

/** The object form of the `uploads` option. */
export interface UploadSettings {
  /** The directory that holds uploaded files during the request. Defaults to `os.tmpdir()`. */
  directory?: string | undefined;
}

/**
 * The `uploads` option. `true` or `{ directory }` lets a route receive files. By default, the files in a multipart form
 * are skipped.
 */
export type UploadOption = boolean | UploadSettings;

const aBooleanOrObject = rule('true, or an object such as { directory }', (value) => {
  return typeof value === 'boolean' || isRecord(value);
});
const uploadSettings = shape<UploadSettings>({ directory: aString });

export const uploadOption: Rule = (value, path) => {
  aBooleanOrObject(value, path);
  if (isRecord(value)) uploadSettings(value, path);
};

export interface BodySettings {
  readonly limits: Limits;
  readonly uploads: UploadOption | undefined;
}
