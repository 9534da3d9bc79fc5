/** Percent-encodes a printable ASCII character, even one that `encodeURIComponent` would leave unchanged. */
export function percentEncodeChar(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
}
