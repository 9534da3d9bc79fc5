// Browsers send backslashes in a quoted value unescaped, while other clients use them to escape quotes. So `\"` is read
// as an escaped quote unless the parameter ends there. An unclosed quote consumes the rest of the header, which keeps
// matching linear.
const PARAMETER = /;\s*([\w*-]+)=(?:"(.*?)(?:"(?=\s*(?:;|$))|$)|([^;]*))/gs;

/** Parses the parameters of a Content-Type or Content-Disposition header. Keys are lowercase. */
export function parametersOf(header = ''): Map<string, string> {
  const parameters = new Map<string, string>();
  for (const [, name, quoted, bare] of header.matchAll(PARAMETER)) {
    const key = name!.toLowerCase();
    if (!parameters.has(key)) parameters.set(key, quoted?.replaceAll('\\"', '"') ?? bare!.trim());
  }
  return parameters;
}
