import { BothwaysError } from '../common/errors.js';

/** In milliseconds. A slow store should cause a cache miss rather than a slow page. */
const CACHE_TIMEOUT = 1000;

/** Rejects with E_CACHE_TIMEOUT if the store does not answer in time. */
export async function withCacheTimeout<T>(work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    const giveUp = () =>
      reject(new BothwaysError('E_CACHE_TIMEOUT', `The cache store did not answer in ${CACHE_TIMEOUT} ms.`));
    timer = setTimeout(giveUp, CACHE_TIMEOUT);
  });
  try {
    return await Promise.race([work, timeout]);
  } finally {
    clearTimeout(timer);
  }
}
