import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { shortPath } from '../../common/call-site.js';
import { describe, isBothwaysError } from '../../common/errors.js';
import { fieldOf } from '../../common/field-path.js';
import { didYouMean } from '../../common/nearest.js';
import { readTextFile } from '../../common/text-file.js';
import { throwAt } from '../../common/throw-at.js';
import type { Warnings } from '../../common/warnings.js';
import type { FatFreeDeclarations } from './declarations.js';
import { fieldsOf, type IniEntry, parseIni } from './ini.js';

const SECTIONS = ['routes', 'maps', 'redirects', 'configs'];
const FLAGS: Readonly<Record<string, boolean>> = { true: true, 1: true, 301: true, false: false, 0: false, 302: false };
const LOOKS_LIKE_ROUTE = /^(?:[a-z|]+\s+[/@]|\/)/i;
/** The settings with which PHP refuses requests: the rules of the f3-access plug-in, and Fat-Free's DNS block lists. */
const ACCESS_SETTING = /^(?:ACCESS|DNSBL)(?![\w-])/i;

/** Declares routes from ini files. A `[globals]` setting applies to all later lines, including those of later files. */
export class ConfigLoader {
  readonly #declarations: FatFreeDeclarations;
  readonly #settings = new Map<string, IniEntry>();
  readonly #warnings: Warnings;

  constructor(declarations: FatFreeDeclarations, warnings: Warnings) {
    this.#warnings = warnings;
    this.#declarations = declarations;
  }

  async load(file: string, variables: object, includeStack: readonly string[] = []): Promise<void> {
    const entries = parseIni(await readTextFile(file), shortPath(file));
    this.#warnAboutAccessRules(entries);
    for (const entry of entries) {
      const { source } = entry;
      const section = entry.section.toLowerCase();
      if (!SECTIONS.includes(section)) {
        this.#set(entry);
        continue;
      }
      const key = this.#expand(entry.key, variables, source);
      if (section === 'configs') {
        await this.#include(key, source, variables, [...includeStack, file]);
        continue;
      }
      const [target = '', ...rest] = fieldsOf(entry.value, source).map((field) =>
        this.#expand(field, variables, source),
      );
      if (section === 'redirects') this.#declarations.redirect(key, target, parsePermanentFlag(rest, source), source);
      else if (section === 'routes') this.#declarations.route(key, target, parseTtlAndKbps(rest, source), source);
      else {
        const prefix = this.#variable('PREMAP', variables, []);
        this.#declarations.map(key, target, { ...parseTtlAndKbps(rest, source), prefix }, source);
      }
    }
  }

  /** Warns once for each file and kind of rule, at its first line. */
  #warnAboutAccessRules(entries: readonly IniEntry[]): void {
    const seen = new Set<string>();
    for (const entry of entries) {
      const name = ACCESS_SETTING.exec(settingName(entry))?.[0];
      if (name === undefined || seen.has(name)) continue;
      seen.add(name);
      this.#warnings.add({
        code: 'BOTHWAYS_FAT_FREE_ACCESS',
        problem: `The ${name} rules of this file are not enforced, so they protect no route.`,
        remedy: 'Write them as router.before() hooks or as middleware, and then remove them from the file.',
        source: entry.source,
      });
    }
  }

  #set(entry: IniEntry): void {
    const { section, key, source } = entry;
    if (LOOKS_LIKE_ROUTE.test(key) && (/^globals$/i.test(section) || didYouMean(section, SECTIONS))) {
      const remedy = 'Put it under [routes], [maps] or [redirects].';
      throwAt('E_INI_SYNTAX', `${describe(key)} looks like a route, but stands in [${section}]. ${remedy}`, source);
    }
    this.#settings.set(settingName(entry), entry);
  }

  /** Resolves a relative path against the including file first, and then, like Fat-Free, the working directory. */
  async #include(path: string, source: string, variables: object, includeStack: readonly string[]): Promise<void> {
    const beside = resolve(dirname(includeStack.at(-1)!), path);
    const file = [beside, resolve(path)].find((one) => existsSync(one) && !includeStack.includes(one)) ?? beside;
    if (includeStack.includes(file)) {
      const cycle = [...includeStack, file].map(shortPath).join(' → ');
      throwAt('E_INCLUDE_CYCLE', `These files include each other: ${cycle}. Remove one of the includes.`, source);
    }
    await this.load(file, variables, includeStack).catch((error: unknown) => {
      if (isBothwaysError(error)) error.message += `\n  Included at ${source}`;
      throw error;
    });
  }

  #expand(text: string, variables: object, source: string, expanding: readonly string[] = []): string {
    return text.replace(/\{\{([^{}]*)\}\}/g, (whole, expression: string) => {
      const name = /^@([\w.]+)$/.exec(expression.trim())?.[1];
      if (name === undefined) throwAt('E_INI_VARIABLE', `Cannot evaluate ${whole}. Write {{ @NAME }}.`, source);
      if (expanding.includes(name)) throwAt('E_INI_VARIABLE', `@${name} contains itself. Give it a value.`, source);
      const value = this.#variable(name, variables, expanding);
      if (value !== undefined) return value;
      const hint = didYouMean(name, [...Object.keys(variables), ...this.#settings.keys()]);
      const remedy = `Pass config(file, { variables: { ${name}: '…' } }), or set it above, in [globals].`;
      return throwAt('E_INI_VARIABLE', `The variable @${name} has no value.${hint} ${remedy}`, source);
    });
  }

  /** Settings are parsed lazily, so those that no route uses can contain any syntax that Fat-Free accepts. */
  #variable(name: string, variables: object, expanding: readonly string[]): string | undefined {
    const given = fieldOf(variables, name);
    if (typeof given === 'string' || typeof given === 'number' || typeof given === 'boolean') return String(given);
    const { value, source } = this.#settings.get(name) ?? {};
    if (value === undefined || source === undefined) return undefined;
    return this.#expand(fieldsOf(value, source).join(','), variables, source, [...expanding, name]);
  }
}

function settingName({ section, key }: IniEntry): string {
  return /^globals$/i.test(section) ? key : `${section}.${key}`;
}

/** Parses the fields after a handler: `ttl` in seconds, then `kbps`. Zero disables either one. */
function parseTtlAndKbps(fields: readonly string[], source: string) {
  const [ttl = 0, kbps = 0] = fields.map(Number);
  if (fields.length > 2 || !fields.every((field) => /^(?:\d{1,10}(?:\.\d{1,3})?)?$/.test(field))) {
    const remedy = 'Write the seconds to cache for and then KiB a second, as in Page->show, 60, 512.';
    throwAt('E_INI_SYNTAX', `Cannot read ${describe(fields.join(', '))} after the handler. ${remedy}`, source);
  }
  return { ttl, kbps };
}

function parsePermanentFlag(fields: readonly string[], source: string): boolean {
  const flag = fields.join(', ').toLowerCase() || 'true';
  if (Object.hasOwn(FLAGS, flag)) return FLAGS[flag]!;
  const remedy = 'Write true (301) or false (302), and put a target with a comma in quotes.';
  return throwAt('E_INI_SYNTAX', `Cannot read ${describe(flag)} after the target. ${remedy}`, source);
}
