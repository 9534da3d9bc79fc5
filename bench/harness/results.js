import { median, quantile } from './rounds.js';

// A suite yields results: `{ title, rows, notes? }`. A row is `{ name, value, unit }`, and may have a `ratio` with
// its `spread`, a `target` and `met`. A target is `{ atLeast }`, `{ atMost }`, `{ over }` or `{ under }`.

function meets(value, { atLeast = -Infinity, atMost = Infinity, over = -Infinity, under = Infinity }) {
  return value >= atLeast && value <= atMost && value > over && value < under;
}

/** A row for a figure that stands alone. */
export function figure(name, value, unit, target) {
  return { name, value, unit, ...(target && { target, met: meets(value, target) }) };
}

/**
 * Rows that compare the first series of costs with each other one, round by round. The ratio says how many times as
 * fast the first is; where the target is `atMost`, how many times as long it takes.
 */
export function comparison([ours, ...others], unit, targets = {}) {
  const rows = others.map(({ name, costs }) => {
    const target = targets[name];
    const isTime = target?.atMost !== undefined;
    const ratios = costs.map((cost, round) => (isTime ? ours.costs[round] / cost : cost / ours.costs[round]));
    const ratio = median(ratios);
    return {
      ...figure(name, median(costs), unit),
      ratio,
      ratioOf: isTime ? 'time' : 'speed',
      spread: [quantile(ratios, 0.25), quantile(ratios, 0.75)],
      ...(target && { target, met: meets(ratio, target) }),
    };
  });
  const unmeasured = Object.keys(targets).find((name) => !rows.some((row) => row.name === name));
  if (unmeasured) throw new Error(`There is a target against ${unmeasured}, which was not measured.`);
  return [figure(ours.name, median(ours.costs), unit), ...rows];
}
