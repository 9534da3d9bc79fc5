/** `Main/Home`, `Main.Home` and `\Main\Home` are all `Main\Home`. */
export function canonicalName(name: string): string {
  return name.replace(/[\\/.]+/g, '\\').replace(/^\\/, '');
}

/** The one spelling by which a class is looked up. As in PHP, letter case does not matter. */
export function normalName(name: string): string {
  return canonicalName(name).toLowerCase();
}

/** Without its namespace. */
export function shortName(name: string): string {
  return name.slice(name.lastIndexOf('\\') + 1);
}
