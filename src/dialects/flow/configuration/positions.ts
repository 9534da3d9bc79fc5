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
  /** The key that it is before or after. */
  readonly anchor?: string | undefined;
}

const NUMBER = /^[+-]?\d+(?:\.\d+)?$/;

/** Orders items as Flow's PositionalArraySorter does. A higher weight is nearer to the start, the end or the anchor. */
export function sortByPosition<Item extends Positioned>(items: readonly Item[]): Item[] {
  const keys = items.map(({ key }) => key);
  const slots = items.map((item) => slotOf(item, keys));
  const place = (kind: Slot<Item>['kind'], direction: 1 | -1, anchor?: string): Item[] =>
    slots
      .filter((slot) => slot.kind === kind && slot.anchor === anchor)
      .sort((a, b) => (a.weight - b.weight) * direction)
      .flatMap(({ item }) => [...place('before', 1, item.key), item, ...place('after', -1, item.key)]);
  const sorted = [...place('start', -1), ...place('middle', 1), ...place('end', 1)];

  const lost = items.filter((item) => !sorted.includes(item));
  if (lost.length === 0) return sorted;
  const circle = lost.map(({ key, position }) => `${key} (${position})`).join(', ');
  const problem = `These positions refer to each other in a cycle: ${circle}. Give one of them a fixed position.`;
  return throwAt('E_FLOW_POSITION', problem, lost[0]!.source);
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
