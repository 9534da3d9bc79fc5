import { BothwaysError } from 'bothways';
import fc from 'fast-check';

export const SEEDED = { seed: 20_240_601, numRuns: Number(process.env.FUZZ_RUNS ?? 1000) };

/** Texts made mostly of the pieces that a parser cares about, and now and then of anything. */
export function mixOf(...pieces: string[]) {
  const piece = fc.oneof(
    { arbitrary: fc.constantFrom(...pieces), weight: 20 },
    { arbitrary: fc.string({ unit: 'binary', maxLength: 2 }), weight: 1 },
  );
  return fc.array(piece, { maxLength: 8 }).map((chosen) => chosen.join(''));
}

/** The result, or the error if it is one of ours. Any other error fails the test. */
export function orOurError<Result>(attempt: () => Result): Result | BothwaysError {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof BothwaysError) return error;
    throw error;
  }
}
