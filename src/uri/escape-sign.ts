/** The escape for a printable ASCII character, even for one that needs none. */
export function escapeSign(sign: string): string {
  return `%${sign.charCodeAt(0).toString(16).toUpperCase()}`;
}
