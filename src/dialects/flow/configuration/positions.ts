import { didYouMean } from '../../../common/nearest.js';
import { throwAt } from '../../../common/throw-at.js';

export interface Positioned {
  readonly key: string;
  readonly position: string | number | undefined;
  readonly source: string;
}

interface Slot<Item> {
  readonly item: Item;
  readonly kind: 'start' | 'middle' | 'end' | 'before' | 'after';
  readonly weight: number;
  /** The key that a `before` or `after` position refers to. */
  readonly anchor?: string | undefined;
}

const NUMBER = /^[+-]?\d+(?:\.\d+)?$/;

/** Sorts like Flow's PositionalArraySorter. A higher weight moves an item closer to the start, end or anchor. */
export function sortByPosition<Item extends Positioned>(items: readonly Item[]): Item[] {
  const keys = items.map(({ key }) => key);
  const slots = items.map((item) => slotOf(item, keys));
  const place = (kind: Slot<Item>['kind'], direction: 1 | -1, anchor?: string): Item[] =>
    slots
      .filter((slot) => slot.kind === kind && slot.anchor === anchor)
      .sort((a, b) => (a.weight - b.weight) * direction)
      .flatMap(({ item }) => [...place('before', 1, item.key), item, ...place('after', -1, item.key)]);
  const sorted = [...place('start', -1), ...place('middle', 1), ...place('end', 1)];

  const unplaced = items.filter((item) => !sorted.includes(item));
  if (unplaced.length === 0) return sorted;
  const cycle = unplaced.map(({ key, position }) => `${key} (${position})`).join(', ');
  const problem = `These positions refer to each other in a cycle: ${cycle}. Give one of them a fixed position.`;
  return throwAt('E_FLOW_POSITION', problem, unplaced[0]!.source);
}

function slotOf<Item extends Positioned>(item: Item, keys: readonly string[]): Slot<Item> {
  const position = String(item.position ?? (NUMBER.test(item.key) ? item.key : 0)).trim();
  if (NUMBER.test(position)) return { item, kind: 'middle', weight: Number(position) };

  const [kind, ...words] = position.split(/\s+/);
  const anchor = kind === 'before' || kind === 'after' ? words.shift() : undefined;
  const weight = words.join(' ') || '0';
  if ((anchor === undefined && kind !== 'start' && kind !== 'end') || !NUMBER.test(weight)) {
    const remedy = 'Write a number, or start, end, before <package> or after <package>, each with an optional weight.';
    throwAt('E_FLOW_POSITION', `"${position}" is not a position. ${remedy}`, item.source);
  }
  if (anchor !== undefined && !keys.includes(anchor)) {
    const remedy = didYouMean(anchor, keys) || ' Include that package, or choose another position.';
    const problem = `The position "${position}" names a package whose routes are not included.${remedy}`;
    throwAt('E_FLOW_POSITION', problem, item.source);
  }
  return { item, kind: kind as Slot<Item>['kind'], weight: Number(weight), anchor };
}
