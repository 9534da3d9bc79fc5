import { Random } from './random.js';

export function quantile(values, share) {
  const sorted = values.toSorted((a, b) => a - b);
  const position = (sorted.length - 1) * share;
  const below = sorted[Math.floor(position)];
  return below + (sorted[Math.ceil(position)] - below) * (position % 1);
}

export function median(values) {
  return quantile(values, 0.5);
}

/** Repeats `measure` until its best cost has not improved for `patience` steps, or for `limit` steps in all. */
export async function warmUp(measure, { patience, limit }) {
  let best = Infinity;
  for (let step = 0, calm = 0; step < limit && calm < patience; step++) {
    const cost = await measure();
    calm = cost < best * 0.97 ? 0 : calm + 1;
    best = Math.min(best, cost);
  }
}

/** Measures each contender once a round, one at a time, in a new order each round. Gives each one's results. */
export async function interleave(contenders, rounds, measure) {
  const random = new Random();
  const results = new Map(contenders.map((contender) => [contender, []]));
  for (let round = 0; round < rounds; round++) {
    for (const contender of random.shuffled(contenders)) results.get(contender).push(await measure(contender));
  }
  return contenders.map((contender) => ({ name: contender.name, costs: results.get(contender) }));
}
