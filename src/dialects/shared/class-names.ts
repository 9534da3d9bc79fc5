/** Normalizes namespace separators: `Main/Home`, `Main.Home` and `\Main\Home` all become `Main\Home`. */
export function canonicalName(name: string): string {
  return name.replace(/[\\/.]+/g, '\\').replace(/^\\/, '');
}

/** Returns the lookup key for a class name. As in PHP, class names are case-insensitive. */
export function normalName(name: string): string {
  return canonicalName(name).toLowerCase();
}

/** Strips the namespace from a class name. */
export function shortName(name: string): string {
  return name.slice(name.lastIndexOf('\\') + 1);
}
