/** The name, or if that is taken the first of `name2`, `name3`, … that is not. */
export function uniqueName(name: string, isTaken: (name: string) => boolean): string {
  let unique = name;
  for (let count = 2; isTaken(unique); count++) unique = `${name}${count}`;
  return unique;
}
