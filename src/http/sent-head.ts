import type { HttpResponse } from './response.js';

/** The status and headers of a response that can no longer change. */
export interface SentHead {
  readonly status: number;
  /** Reads a header by its lowercase name. */
  readonly header: (name: string) => string | number | readonly string[] | undefined;
}

/** Receives the head that was sent, or `undefined` if the request ended without one. */
export type SentHeadListener = (head: SentHead | undefined) => Promise<void>;

/** The head that a response would be sent with. Code that assigns to `headers` may have used capitals. */
export function headOf({ status, headers }: Pick<HttpResponse, 'status' | 'headers'>): SentHead {
  return {
    status,
    header: (name) => Object.entries(headers).flatMap(([key, value]) => (key.toLowerCase() === name && value) || []),
  };
}
