import { type Context, createContext, runInContext } from 'node:vm';
import type { RedosDetectorResult } from 'redos-detector';
import { ANY } from '../../matching/entry.js';
import { Matcher } from '../../matching/matcher.js';
import { isBuiltIn } from '../../pattern/param-types.js';
import { type Param, type Part, paramsOf, variantsOf } from '../../pattern/pattern.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import type { Probe } from '../route-inspector.js';
import type { Alphabet } from './alphabet.js';
import type { Finding } from './finding.js';
import { hostLanguage, pathLanguage } from './language.js';
import { encodeSamplePath, type RouteSampler, type RouteSamples } from './sampler.js';
import { witnessesOf } from './witnesses.js';

/**
 * Attack lengths and time limits. A linear-time regex needs well under a millisecond at either length. The longer
 * attack still fits within Node's header size limit.
 */
const TRIALS = [
  { level: 'error', length: 64, milliseconds: 100, harm: 'so much that one short URL can block the server' },
  { level: 'warning', length: 12_000, milliseconds: 20, harm: 'badly on a long URL' },
] as const;
const ENDINGS = ['!', 'a', '1', '/', '/!', ''];
const PIECE_LENGTHS = [1, 2, 3, 4, 5, 6, 7, 8];
const MAX_CANDIDATES = 12;
/** Enough repetitions to stall any regex whose work doubles with each one. */
const MIN_REPEATS = 40;

/** A candidate attack string: a prefix, and a piece to repeat after it. */
type Candidate = readonly [before: string, piece: string];

/** A regex from the app, and the parameter that it constrains. `param` is absent for a RegExp route. */
interface Suspect {
  readonly regexp: RegExp;
  readonly param?: Param;
}

/**
 * Finds regexes that are vulnerable to catastrophic backtracking (ReDoS). redos-detector gives many false positives, so
 * a regex is reported only if an attack string really slows the matcher down.
 */
export async function backtrackingRegexes(sampler: RouteSampler): Promise<Finding[]> {
  const candidatesByRegex = new Map<string, Candidate[]>();
  const findings: Finding[] = [];
  for (const samples of sampler.samplesByRoute.values()) {
    for (const suspect of suspectsOf(samples.route)) {
      const key = String(suspect.regexp);
      const candidates = candidatesByRegex.get(key) ?? (await candidatesFor(suspect.regexp, sampler.alphabet));
      candidatesByRegex.set(key, candidates);
      const finding = candidates.length > 0 && findingFor(suspect, candidates, samples, sampler);
      if (finding) findings.push(finding);
    }
  }
  return findings;
}

/** Drops the sample paths of other routes on which a slow route's regex would stall the check itself. */
export function dropStallingSamples(sampler: RouteSampler, slow: RouteRecord): void {
  for (const route of sampler.samplesByRoute.get(slow)!.rivals) {
    const samples = sampler.samplesByRoute.get(route)!;
    const paths = samples.paths.filter(
      (path) => !stalls(() => sampler.matchesPath(slow, path), TRIALS[0].milliseconds),
    );
    if (paths.length < samples.paths.length)
      sampler.samplesByRoute.set(route, { ...samples, paths, isComplete: false });
  }
}

function suspectsOf({ entry: { pattern, host } }: RouteRecord): Suspect[] {
  const params = paramsOf([...(host?.pattern.parts ?? []), ...pattern.parts]);
  return [
    ...params.flatMap((param) => (param.type && !isBuiltIn(param.type) ? { regexp: param.type.regexp, param } : [])),
    ...(pattern.regexp ? [{ regexp: pattern.regexp }] : []),
  ];
}

/** Returns candidate attack strings for a regex, or none if the detector finds it safe. */
async function candidatesFor(regexp: RegExp, alphabet: Alphabet): Promise<Candidate[]> {
  const { isSafe } = await import('redos-detector');
  let trails: RedosDetectorResult['trails'] = [];
  try {
    const result = isSafe(new RegExp(regexp.source, regexp.flags.replace(/[^isu]/g, '')), { timeout: 500 });
    if (result.safe) return [];
    trails = result.trails;
  } catch {
    // The detector does not support this syntax. Candidates built from a matching string may still expose a problem.
  }

  // A trail is a string that the regex can match in two ways. Repeating a piece of it multiplies the ways.
  const ambiguous = trails
    .slice(0, 20)
    .map(({ trail }) =>
      trail.map(({ a, b }) => commonCharacter([a.node.source, b.node.source], regexp.flags, alphabet)).join(''),
    );
  const [matching] = witnessesOf(pathLanguage({ source: '', parts: [], regexp }, alphabet), [], alphabet).witnesses;
  return PIECE_LENGTHS.flatMap((length) =>
    [ambiguous, [matching?.text ?? '']].flatMap((texts) => candidatesIn(texts, length)),
  );
}

function candidatesIn(texts: readonly string[], length: number): Candidate[] {
  const candidates = new Map<string, Candidate>();
  for (const text of texts) {
    for (let start = text.length - length; start >= 0; start--) {
      const [before, piece] = [text.slice(0, start), text.slice(start, start + length)];
      // Deduplicate candidates that expand to the same string.
      const key = (before + piece.repeat(100)).slice(0, Math.max(100, start + length));
      if (!candidates.has(key)) candidates.set(key, [before, piece]);
    }
  }
  return [...candidates.values()].slice(0, MAX_CANDIDATES);
}

function commonCharacter(atoms: readonly string[], flags: string, alphabet: Alphabet): string {
  try {
    return alphabet.first(atoms.reduce((set, atom) => set & alphabet.matching(atom, flags), -1n)) ?? '';
  } catch {
    return '';
  }
}

function findingFor(
  suspect: Suspect,
  candidates: readonly Candidate[],
  samples: RouteSamples,
  sampler: RouteSampler,
): Finding | undefined {
  const { route } = samples;
  const { routes } = sampler;
  const embed = embedder(suspect, samples, sampler);
  // Match against this route alone, so that another route's regex cannot cause the stall.
  const alone = new Matcher([route.entry], routes.matchingOf(route));
  const attempt = (probe: Probe) => alone.match(probe.method, probe.path, probe);
  // Warm up the matcher: it builds its tables on first use, which must not be mistaken for a stall.
  stalls(() => attempt(embed('')), 1000);

  for (const { level, length, milliseconds, harm } of TRIALS) {
    for (const [before, piece] of candidates) {
      const repeated = before + piece.repeat(Math.max(MIN_REPEATS, length / encodeSamplePath(piece).length));
      const probe = ENDINGS.map((end) => embed(repeated + end)).find((one) => stalls(() => attempt(one), milliseconds));
      if (probe === undefined) continue;
      return {
        level,
        code: 'backtracking',
        message: `${suspect.param ? `The regex of "${suspect.param.name}"` : 'The RegExp'} backtracks ${harm}.`,
        remedy: 'Let no text match in two ways: avoid nested repeats such as (a+)+, and neighbours such as \\d+\\d+.',
        routes: [route],
        proof: { probe, outcome: `was still being matched after ${milliseconds} ms` },
      };
    }
  }
  return undefined;
}

/** Returns a function that puts an attack string where the suspect regex reads it, in an otherwise valid request. */
function embedder(
  { param }: Suspect,
  { route, contexts }: RouteSamples,
  { alphabet }: RouteSampler,
): (attack: string) => Probe {
  const { pattern, host } = route.entry;
  const fill = (parts: readonly Part[], languageOf: typeof hostLanguage, lead: string) => {
    const variants = variantsOf(parts);
    const pieces = (variants.find((variant) => param && variant.includes(param)) ?? variants[0]!).map((part) => {
      if (part.kind === 'text') return part.text;
      if (part === param) return undefined;
      const [sample] = witnessesOf(languageOf({ source: '', parts: [part] }, alphabet), [], alphabet).witnesses;
      return encodeSamplePath(sample?.text.slice(lead.length) || 'a');
    });
    return (value: string) => pieces.map((piece) => piece ?? value).join('');
  };
  const [pathWith, hostWith] = [
    fill(pattern.parts, pathLanguage, '/'),
    fill(host?.pattern.parts ?? [], hostLanguage, ''),
  ];
  const { scheme = 'http', when = 'sync' } = contexts[0] ?? route.entry;
  const method = route.methods[0] === ANY ? 'GET' : route.methods[0]!;
  return (attack) => {
    const value = param?.spans === false ? encodeSamplePath(attack).replaceAll('/', '%2F') : encodeSamplePath(attack);
    const path = pathWith(value) + (param ? '' : value.replace(/^\/?/, '/'));
    return { method, path, host: hostWith(attack.replaceAll('!', '_')), scheme, when };
  };
}

let sandbox: Context | undefined;

/**
 * Whether `work` uses at least this much CPU time. Runs it in a `vm` script, whose timeout is the only way to interrupt
 * a running regex.
 */
function stalls(work: () => unknown, milliseconds: number): boolean {
  // Count CPU time, because other processes can use up the timeout. Require two strikes, because JIT compilation or
  // garbage collection can cause one.
  for (let timeout = milliseconds * 1.2, strikes = 0; strikes < 2; ) {
    const before = process.cpuUsage();
    try {
      runInContext('work()', Object.assign((sandbox ??= createContext()), { work }), { timeout });
      return false;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') return false;
    }
    if (process.cpuUsage(before).user >= milliseconds * 1000) strikes++;
    else timeout *= 2;
  }
  return true;
}
