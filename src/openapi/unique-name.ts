/** Returns `name` if it is free, otherwise the first free one of `name2`, `name3`, … */
export function uniqueName(name: string, isTaken: (name: string) => boolean): string {
  let unique = name;
  for (let count = 2; isTaken(unique); count++) unique = `${name}${count}`;
  return unique;
}
