import { ANY, admit, type MatchContext, serves, type When } from '../../matching/entry.js';
import { isWildcard, Rank, readingsOf } from '../../matching/segments.js';
import type { Params } from '../../matching/values.js';
import { type Pattern, type Text, text, withRest } from '../../pattern/pattern.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { isAdopted, type Probe, type ProbeResult, type Routes } from '../routes.js';
import { Alphabet } from './alphabet.js';
import { hostLanguage, type Language, pathLanguage } from './language.js';
import { witnessesOf } from './witnesses.js';

const KINDS: readonly When[] = ['sync', 'ajax', 'cli'];

/** The requests that stand for all those that one route could get. */
export interface Sampled {
  readonly route: RouteRecord;
  /** The routes that may match some of the same requests. */
  readonly rivals: readonly RouteRecord[];
  /** Each is really matched by the route's pattern. */
  readonly paths: readonly string[];
  readonly circumstances: readonly MatchContext[];
  /** Whether no request differs from all of these in the routes that match it. */
  readonly isComplete: boolean;
}

/** The text of each segment, or `undefined` for a parameter; `isOpen` if anything may follow. */
interface Outline {
  readonly texts: readonly (string | undefined)[];
  readonly isOpen: boolean;
}

/** Works out sample requests for each route of an app, apart from those that only the app's own code understands. */
export class Survey {
  readonly routes: Routes;
  readonly alphabet: Alphabet;
  readonly sampled: Map<RouteRecord, Sampled>;
  readonly #languages = new Map<RouteRecord, readonly Language[]>();

  constructor(routes: Routes) {
    const known = routes.all.filter((route) => !routes.isOpaque(route));
    this.routes = routes;
    this.alphabet = new Alphabet(known.flatMap((route) => [route.entry.pattern, ...exclusionsOf(route)]));

    const outlines = known.map(({ entry }) => outlinesOf(entry.pattern));
    const rivals = known.map((): RouteRecord[] => []);
    for (const [a, route] of known.entries()) {
      for (let b = 0; b < a; b++) {
        if (!mayMeet(outlines[a]!, outlines[b]!) || commonMethod(route, known[b]!) === undefined) continue;
        rivals[a]!.push(known[b]!);
        rivals[b]!.push(route);
      }
    }
    this.sampled = new Map(known.map((route, at) => [route, this.#sample(route, rivals[at]!)]));
  }

  /** Each sample request for one path. */
  *probes({ route, circumstances }: Sampled, path: string): Generator<Probe> {
    // No route names ANY as its method, so it stands for those that nobody thought of.
    for (const method of route.methods.includes(ANY) ? ['GET', 'POST', ANY] : route.methods) {
      for (const circumstance of circumstances) yield { ...circumstance, method, path };
    }
  }

  /** What the router finds, or `undefined` if a part handler of the app fails on our example. */
  find(probe: Probe): Promise<ProbeResult | null | undefined> {
    return this.routes.find(probe).catch(() => undefined);
  }

  /** The first sample request for a path that gets to the route, as far as can be known. */
  async reaching(sampled: Sampled, path: string): Promise<Probe | undefined> {
    for (const probe of this.probes(sampled, path)) {
      const found = await this.find(probe);
      if (found === undefined || found?.route === sampled.route) return probe;
    }
    return undefined;
  }

  /** Whether a route would take a request if it were alone. */
  takes(route: RouteRecord, probe: Probe): boolean {
    return admit(route.entry, probe.path, probe) !== null && this.fits(route, probe.path);
  }

  fits(route: RouteRecord, path: string): boolean {
    return this.paramsOf(route, path) !== null;
  }

  /** The `parse` of an app's type may throw on a value that no real link has. */
  paramsOf(route: RouteRecord, path: string): Params | null {
    try {
      return this.routes.paramsOf(route, path);
    } catch {
      return null;
    }
  }

  #sample(route: RouteRecord, rivals: readonly RouteRecord[]): Sampled {
    const [own, ...excluded] = this.#languagesOf(route) as [Language, ...Language[]];
    const others = [...excluded, ...rivals.flatMap((rival) => this.#languagesOf(rival))];
    const { witnesses, isComplete } = witnessesOf(own, others, this.alphabet, '/');
    // Among very many rivals the search may end before it gets to any path of the route.
    if (!isComplete) witnesses.push(...witnessesOf(own, [], this.alphabet, '/').witnesses);
    // A RegExp sees the path still escaped.
    const spell = route.entry.pattern.regexp ? (escaped: string) => text(escaped).text : pathOf;
    const tried = [...new Set(witnesses.map((witness) => spell(witness.text)))];
    const paths = tried.filter((path) => this.fits(route, path));

    const { hosts, isExact } = this.#hostsOf(route, rivals);
    const { scheme, when } = route.entry;
    const schemes = scheme ? [scheme] : rivals.some(({ entry }) => entry.scheme) ? ['http', 'https'] : ['http'];
    const kinds = when ? [when] : rivals.some(({ entry }) => entry.when) ? KINDS : KINDS.slice(0, 1);
    return {
      route,
      rivals,
      paths,
      circumstances: hosts.flatMap((host) =>
        schemes.flatMap((one) => kinds.map((kind) => ({ host, scheme: one, when: kind }))),
      ),
      // A path that does not fit may stand for others that do.
      isComplete:
        isComplete &&
        isExact &&
        paths.length === tried.length &&
        [own, ...others].every((language) => language.isExact),
    };
  }

  /** That of the route's pattern, then those of the paths that its groups exclude. */
  #languagesOf(route: RouteRecord): readonly Language[] {
    // That @koa/router ignores letter case would make each of its routes overlap ours in a way that nobody means.
    const options = isAdopted(route) ? this.routes.core.settings.matching : this.routes.matchingOf(route);
    const languages =
      this.#languages.get(route) ??
      [route.entry.pattern, ...exclusionsOf(route)].map((pattern) => pathLanguage(pattern, this.alphabet, options));
    this.#languages.set(route, languages);
    return languages;
  }

  /** The empty host stands for any that no route names. */
  #hostsOf({ entry: { host } }: RouteRecord, rivals: readonly RouteRecord[]): { hosts: string[]; isExact: boolean } {
    if (host === undefined) return { hosts: [''], isExact: true };
    const patterns = new Set([host, ...rivals.flatMap(({ entry }) => entry.host ?? [])]);
    const languages = [...patterns].map(({ pattern }) => hostLanguage(pattern, this.alphabet));
    const { witnesses, isComplete } = witnessesOf(languages[0]!, languages.slice(1), this.alphabet);
    return {
      hosts: witnesses.map((witness) => witness.text).filter((name) => host.match(name) !== null),
      isExact: isComplete && languages.every(({ isExact }) => isExact),
    };
  }
}

/** A text as it stands in a URL. */
export function pathOf(unescaped: string): string {
  return text(unescaped.replaceAll('%', '%25')).text;
}

export function commonMethod(a: RouteRecord, b: RouteRecord): string | undefined {
  const method = [...a.methods, ...b.methods].find((one) => one !== ANY && serves(a, one) && serves(b, one));
  return method ?? (a.methods.includes(ANY) && b.methods.includes(ANY) ? 'GET' : undefined);
}

function exclusionsOf({ scope }: RouteRecord): Pattern[] {
  return scope.lineage.flatMap(({ excludedPrefixes }) => excludedPrefixes.map(withRest));
}

function outlinesOf({ parts, regexp }: Pattern): Outline[] {
  return readingsOf(parts).map(({ segments }) => {
    const fixed = segments.filter(({ rank }) => !isWildcard(rank));
    return {
      texts: fixed.map((one) =>
        one.rank === Rank.TEXT ? ((one.parts[0] as Text | undefined)?.text.toLowerCase() ?? '') : undefined,
      ),
      isOpen: regexp !== undefined || fixed.length < segments.length,
    };
  });
}

/** A quick test that rules out most pairs. */
function mayMeet(ours: readonly Outline[], theirs: readonly Outline[]): boolean {
  for (const a of ours) {
    for (const b of theirs) {
      const shorter = a.texts.length <= b.texts.length ? a : b;
      if (a.texts.length !== b.texts.length && !shorter.isOpen) continue;
      const longer = shorter === a ? b : a;
      if (shorter.texts.every((one, at) => one === undefined || (longer.texts[at] ?? one) === one)) return true;
    }
  }
  return false;
}
