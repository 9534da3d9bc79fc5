// Browsers leave a backslash in a quoted value as it is, while other clients escape quotes with it. So `\"` counts as a
// quote inside the value unless the parameter ends there. An open quote takes the rest, which keeps the work linear.
const PARAMETER = /;\s*([\w*-]+)=(?:"(.*?)(?:"(?=\s*(?:;|$))|$)|([^;]*))/gs;

/** The parameters of a Content-Type or a Content-Disposition, by lower-case name. */
export function parametersOf(header = ''): Map<string, string> {
  const parameters = new Map<string, string>();
  for (const [, name, quoted, bare] of header.matchAll(PARAMETER)) {
    const key = name!.toLowerCase();
    if (!parameters.has(key)) parameters.set(key, quoted?.replaceAll('\\"', '"') ?? bare!.trim());
  }
  return parameters;
}
