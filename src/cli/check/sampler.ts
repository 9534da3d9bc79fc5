import { ANY, handlesMethod, type MatchContext, matchConditions, type When } from '../../matching/entry.js';
import { isWildcard, Rank, segmentedVariantsOf } from '../../matching/segments.js';
import type { Params } from '../../matching/values.js';
import { type Pattern, type Text, text, withRest } from '../../pattern/pattern.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { isAdopted, type Probe, type ProbeResult, type RouteInspector } from '../route-inspector.js';
import { Alphabet } from './alphabet.js';
import { hostLanguage, type Language, pathLanguage } from './language.js';
import { witnessesOf } from './witnesses.js';

const KINDS: readonly When[] = ['sync', 'ajax', 'cli'];

/** Sample requests that represent all the requests that one route could match. */
export interface RouteSamples {
  readonly route: RouteRecord;
  /** The routes that may match some of the same requests. */
  readonly rivals: readonly RouteRecord[];
  /** The sample paths. Each has been confirmed against the route's real matcher. */
  readonly paths: readonly string[];
  readonly contexts: readonly MatchContext[];
  /** Whether the samples are exhaustive: every possible request matches the same set of routes as some sample. */
  readonly isComplete: boolean;
}

/**
 * A rough shape of a pattern. `texts` holds each segment's literal text, or `undefined` for a parameter. `isOpen` means
 * that anything may follow.
 */
interface Outline {
  readonly texts: readonly (string | undefined)[];
  readonly isOpen: boolean;
}

/** Generates sample requests for each route of an app, except routes whose matching depends on app code. */
export class RouteSampler {
  readonly routes: RouteInspector;
  readonly alphabet: Alphabet;
  readonly samplesByRoute: Map<RouteRecord, RouteSamples>;
  readonly #languages = new Map<RouteRecord, readonly Language[]>();

  constructor(routes: RouteInspector) {
    const known = routes.all.filter((route) => !routes.isOpaque(route));
    this.routes = routes;
    this.alphabet = new Alphabet(known.flatMap((route) => [route.entry.pattern, ...exclusionsOf(route)]));

    const outlines = known.map(({ entry }) => outlinesOf(entry.pattern));
    const rivals = known.map((): RouteRecord[] => []);
    for (const [a, route] of known.entries()) {
      for (let b = 0; b < a; b++) {
        if (!mayOverlap(outlines[a]!, outlines[b]!) || commonMethod(route, known[b]!) === undefined) continue;
        rivals[a]!.push(known[b]!);
        rivals[b]!.push(route);
      }
    }
    this.samplesByRoute = new Map(known.map((route, at) => [route, this.#sample(route, rivals[at]!)]));
  }

  /** Yields the sample requests for one path: every combination of method and match context. */
  *probes({ route, contexts }: RouteSamples, path: string): Generator<Probe> {
    // ANY is not a real method, so as a request method it represents every method that no route lists.
    for (const method of route.methods.includes(ANY) ? ['GET', 'POST', ANY] : route.methods) {
      for (const context of contexts) yield { ...context, method, path };
    }
  }

  /** Returns the router's match, `null` for no match, or `undefined` if an app's part handler throws on the sample. */
  find(probe: Probe): Promise<ProbeResult | null | undefined> {
    return this.routes.find(probe).catch(() => undefined);
  }

  /** Returns the first sample request for a path that reaches the route, or whose outcome cannot be determined. */
  async probeReaching(samples: RouteSamples, path: string): Promise<Probe | undefined> {
    for (const probe of this.probes(samples, path)) {
      const found = await this.find(probe);
      if (found === undefined || found?.route === samples.route) return probe;
    }
    return undefined;
  }

  /** Whether a route would accept the request if there were no other routes. The method is not checked. */
  accepts(route: RouteRecord, probe: Probe): boolean {
    return matchConditions(route.entry, probe.path, probe) !== null && this.matchesPath(route, probe.path);
  }

  matchesPath(route: RouteRecord, path: string): boolean {
    return this.paramsOf(route, path) !== null;
  }

  /** Treats an exception as no match, because a custom type's `parse` may throw on a value that no real link has. */
  paramsOf(route: RouteRecord, path: string): Params | null {
    try {
      return this.routes.paramsOf(route, path);
    } catch {
      return null;
    }
  }

  #sample(route: RouteRecord, rivals: readonly RouteRecord[]): RouteSamples {
    const [own, ...excluded] = this.#languagesOf(route) as [Language, ...Language[]];
    const others = [...excluded, ...rivals.flatMap((rival) => this.#languagesOf(rival))];
    const { witnesses, isComplete } = witnessesOf(own, others, this.alphabet, '/');
    // With very many rivals, the search may hit its limit before it finds any path for the route.
    if (!isComplete) witnesses.push(...witnessesOf(own, [], this.alphabet, '/').witnesses);
    // A RegExp route matches the raw path, so its witnesses are already percent-encoded.
    const encode = route.entry.pattern.regexp ? (escaped: string) => text(escaped).text : encodeSamplePath;
    const tried = [...new Set(witnesses.map((witness) => encode(witness.text)))];
    const paths = tried.filter((path) => this.matchesPath(route, path));

    const { hosts, isExact } = this.#hostsOf(route, rivals);
    const { scheme, when } = route.entry;
    const schemes = scheme ? [scheme] : rivals.some(({ entry }) => entry.scheme) ? ['http', 'https'] : ['http'];
    const kinds = when ? [when] : rivals.some(({ entry }) => entry.when) ? KINDS : KINDS.slice(0, 1);
    return {
      route,
      rivals,
      paths,
      contexts: hosts.flatMap((host) =>
        schemes.flatMap((one) => kinds.map((kind) => ({ host, scheme: one, when: kind }))),
      ),
      // A witness that the real matcher rejected may represent other paths that it accepts.
      isComplete:
        isComplete &&
        isExact &&
        paths.length === tried.length &&
        [own, ...others].every((language) => language.isExact),
    };
  }

  /** Returns the language of the route's pattern, followed by those of the paths that its groups exclude. */
  #languagesOf(route: RouteRecord): readonly Language[] {
    // Use this router's options for adopted routes too. @koa/router ignores case, which would cause spurious overlaps.
    const options = isAdopted(route) ? this.routes.core.settings.matching : this.routes.matchingOf(route);
    const languages =
      this.#languages.get(route) ??
      [route.entry.pattern, ...exclusionsOf(route)].map((pattern) => pathLanguage(pattern, this.alphabet, options));
    this.#languages.set(route, languages);
    return languages;
  }

  /** Returns sample hosts for a route. The empty string represents any host that no route names. */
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

/** Percent-encodes a decoded path. */
export function encodeSamplePath(unescaped: string): string {
  return text(unescaped.replaceAll('%', '%25')).text;
}

export function commonMethod(a: RouteRecord, b: RouteRecord): string | undefined {
  const method = [...a.methods, ...b.methods].find(
    (one) => one !== ANY && handlesMethod(a, one) && handlesMethod(b, one),
  );
  return method ?? (a.methods.includes(ANY) && b.methods.includes(ANY) ? 'GET' : undefined);
}

function exclusionsOf({ scope }: RouteRecord): Pattern[] {
  return scope.lineage.flatMap(({ excludedPrefixes }) => excludedPrefixes.map(withRest));
}

function outlinesOf({ parts, regexp }: Pattern): Outline[] {
  return segmentedVariantsOf(parts).map(({ segments }) => {
    const fixed = segments.filter(({ rank }) => !isWildcard(rank));
    return {
      texts: fixed.map((one) =>
        one.rank === Rank.TEXT ? ((one.parts[0] as Text | undefined)?.text.toLowerCase() ?? '') : undefined,
      ),
      isOpen: regexp !== undefined || fixed.length < segments.length,
    };
  });
}

/** A cheap pre-filter that rules out most pairs of routes. */
function mayOverlap(ours: readonly Outline[], theirs: readonly Outline[]): boolean {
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
