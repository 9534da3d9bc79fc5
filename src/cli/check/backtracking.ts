import { type Context, createContext, runInContext } from 'node:vm';
import type { RedosDetectorResult } from 'redos-detector';
import { ANY } from '../../matching/entry.js';
import { Matcher } from '../../matching/matcher.js';
import { isBuiltIn } from '../../pattern/param-types.js';
import { type Param, type Part, paramsOf, variantsOf } from '../../pattern/pattern.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import type { Probe } from '../routes.js';
import type { Alphabet } from './alphabet.js';
import type { Finding } from './finding.js';
import { hostLanguage, pathLanguage } from './language.js';
import { pathOf, type Sampled, type Survey } from './survey.js';
import { witnessesOf } from './witnesses.js';

/** A regex that works in linear time takes well under a millisecond over either length. The longer fits Node's limit. */
const TRIALS = [
  { level: 'error', length: 64, milliseconds: 100, harm: 'so much that one short URL can block the server' },
  { level: 'warning', length: 12_000, milliseconds: 20, harm: 'badly on a long URL' },
] as const;
const ENDINGS = ['!', 'a', '1', '/', '/!', ''];
const PIECE_LENGTHS = [1, 2, 3, 4, 5, 6, 7, 8];
const MAX_GUESSES = 12;
/** Enough for any regex whose work doubles with each. */
const LEAST_REPEATS = 40;

/** A text that may make a regex backtrack: its start, and a piece to repeat. */
type Guess = readonly [before: string, piece: string];

/** A regex of the app's, and the parameter that it constrains unless it is the whole route. */
interface Suspect {
  readonly regexp: RegExp;
  readonly param?: Param;
}

/** The detector names suspects, and also many that are harmless. Reported are those that do slow the matcher down. */
export async function backtrackingRegexes(survey: Survey): Promise<Finding[]> {
  const guessesByRegex = new Map<string, Guess[]>();
  const findings: Finding[] = [];
  for (const sampled of survey.sampled.values()) {
    for (const suspect of suspectsOf(sampled.route)) {
      const key = String(suspect.regexp);
      const guesses = guessesByRegex.get(key) ?? (await guessesFor(suspect.regexp, survey.alphabet));
      guessesByRegex.set(key, guesses);
      const finding = guesses.length > 0 && findingFor(suspect, guesses, sampled, survey);
      if (finding) findings.push(finding);
    }
  }
  return findings;
}

/** Drops the samples of other routes on which a slow regex would stall the check itself. */
export function avoidStalls(survey: Survey, slow: RouteRecord): void {
  for (const route of survey.sampled.get(slow)!.rivals) {
    const sampled = survey.sampled.get(route)!;
    const paths = sampled.paths.filter((path) => !stalls(() => survey.fits(slow, path), TRIALS[0].milliseconds));
    if (paths.length < sampled.paths.length) survey.sampled.set(route, { ...sampled, paths, isComplete: false });
  }
}

function suspectsOf({ entry: { pattern, host } }: RouteRecord): Suspect[] {
  const params = paramsOf([...(host?.pattern.parts ?? []), ...pattern.parts]);
  return [
    ...params.flatMap((param) => (param.type && !isBuiltIn(param.type) ? { regexp: param.type.regexp, param } : [])),
    ...(pattern.regexp ? [{ regexp: pattern.regexp }] : []),
  ];
}

/** None if the regex is safe. */
async function guessesFor(regexp: RegExp, alphabet: Alphabet): Promise<Guess[]> {
  const { isSafe } = await import('redos-detector');
  let trails: RedosDetectorResult['trails'] = [];
  try {
    const result = isSafe(new RegExp(regexp.source, regexp.flags.replace(/[^isu]/g, '')), { timeout: 500 });
    if (result.safe) return [];
    trails = result.trails;
  } catch {
    // Syntax that the detector does not know. A text that the regex matches may still show something.
  }

  // A trail is a text that the regex can read in two ways. Repeating a piece of it multiplies the ways.
  const ambiguous = trails
    .slice(0, 20)
    .map(({ trail }) =>
      trail.map(({ a, b }) => commonCharacter([a.node.source, b.node.source], regexp.flags, alphabet)).join(''),
    );
  const [matching] = witnessesOf(pathLanguage({ source: '', parts: [], regexp }, alphabet), [], alphabet).witnesses;
  return PIECE_LENGTHS.flatMap((length) =>
    [ambiguous, [matching?.text ?? '']].flatMap((texts) => guessesIn(texts, length)),
  );
}

function guessesIn(texts: readonly string[], length: number): Guess[] {
  const guesses = new Map<string, Guess>();
  for (const text of texts) {
    for (let start = text.length - length; start >= 0; start--) {
      const [before, piece] = [text.slice(0, start), text.slice(start, start + length)];
      // Guesses that spell the same text count once.
      const key = (before + piece.repeat(100)).slice(0, Math.max(100, start + length));
      if (!guesses.has(key)) guesses.set(key, [before, piece]);
    }
  }
  return [...guesses.values()].slice(0, MAX_GUESSES);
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
  guesses: readonly Guess[],
  sampled: Sampled,
  survey: Survey,
): Finding | undefined {
  const { route } = sampled;
  const { routes } = survey;
  const embed = embedder(suspect, sampled, survey);
  // Alone, so that the regex of another route cannot be the cause.
  const alone = new Matcher([route.entry], routes.matchingOf(route));
  const attempt = (probe: Probe) => alone.match(probe.method, probe.path, probe);
  // A matcher builds its tables on first use, which must not be taken for a stall.
  stalls(() => attempt(embed('')), 1000);

  for (const { level, length, milliseconds, harm } of TRIALS) {
    for (const [before, piece] of guesses) {
      const repeated = before + piece.repeat(Math.max(LEAST_REPEATS, length / pathOf(piece).length));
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

/** Puts a text in the suspect's place, in a request that is in order everywhere else. */
function embedder(
  { param }: Suspect,
  { route, circumstances }: Sampled,
  { alphabet }: Survey,
): (attack: string) => Probe {
  const { pattern, host } = route.entry;
  const fill = (parts: readonly Part[], languageOf: typeof hostLanguage, lead: string) => {
    const variants = variantsOf(parts);
    const pieces = (variants.find((variant) => param && variant.includes(param)) ?? variants[0]!).map((part) => {
      if (part.kind === 'text') return part.text;
      if (part === param) return undefined;
      const [sample] = witnessesOf(languageOf({ source: '', parts: [part] }, alphabet), [], alphabet).witnesses;
      return pathOf(sample?.text.slice(lead.length) || 'a');
    });
    return (value: string) => pieces.map((piece) => piece ?? value).join('');
  };
  const [pathWith, hostWith] = [
    fill(pattern.parts, pathLanguage, '/'),
    fill(host?.pattern.parts ?? [], hostLanguage, ''),
  ];
  const { scheme = 'http', when = 'sync' } = circumstances[0] ?? route.entry;
  const method = route.methods[0] === ANY ? 'GET' : route.methods[0]!;
  return (attack) => {
    const value = param?.spans === false ? pathOf(attack).replaceAll('/', '%2F') : pathOf(attack);
    const path = pathWith(value) + (param ? '' : value.replace(/^\/?/, '/'));
    return { method, path, host: hostWith(attack.replaceAll('!', '_')), scheme, when };
  };
}

let sandbox: Context | undefined;

/** Whether work takes this much processor time. A script's timeout is the one thing that can stop a running regex. */
function stalls(work: () => unknown, milliseconds: number): boolean {
  // On a busy machine the time may go to other processes, and once to the compiler or the garbage collector.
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
