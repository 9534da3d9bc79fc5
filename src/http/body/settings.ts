import type { Limits } from '../limits.js';

export interface UploadSettings {
  /** Where files are kept while the request lasts. By default the system's temporary folder. */
  directory?: string | undefined;
}

/** Lets a route receive files. */
export type UploadOption = boolean | UploadSettings;

export interface BodySettings {
  readonly limits: Limits;
  readonly uploads: UploadOption | undefined;
}
