/**
 * Returns the name under which an object or a class has a method, by PHP's rule: letter case does not count, so a
 * subclass's `beforeroute` overrides its parent's `beforeRoute`. Within one class, the exact spelling wins.
 */
function spellingOf(holder: object, method: string): string | undefined {
  const lower = method.toLowerCase();
  const fits = (name: string) => name.length === lower.length && name.toLowerCase() === lower;
  for (let level: object | null = holder; level !== null; level = Object.getPrototypeOf(level) as object | null) {
    if (level === Object.prototype || level === Function.prototype) break;
    if (Object.hasOwn(level, method)) return method;
    for (const name of Object.getOwnPropertyNames(level)) {
      if (fits(name) && typeof Object.getOwnPropertyDescriptor(level, name)!.value === 'function') return name;
    }
  }
  return undefined;
}

/** Returns the spelling of a method that PHP would call, or the name as given if there is no such method. */
export function declaredName(holder: object, method: string): string {
  return spellingOf(holder, method) ?? method;
}

/** Returns the spelling of a hook that PHP would call, in a list that is empty if there is no such hook. */
export function phpHookNames(holder: object, hook: string): string[] {
  const name = spellingOf(holder, hook);
  return name !== undefined && Reflect.get(holder, name) ? [name] : [];
}
