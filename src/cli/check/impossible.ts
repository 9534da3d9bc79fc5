import { type Segment, segmentedVariantsOf } from '../../matching/segments.js';
import { decodeLeniently } from '../../matching/values.js';
import { literalTextOf } from '../../pattern/pattern.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { isAdopted } from '../route-inspector.js';
import type { Alphabet } from './alphabet.js';
import type { Finding } from './finding.js';
import { hostLanguage, type Language, pathLanguage } from './language.js';
import { isAccepting, reachableFrom } from './nfa.js';
import type { RouteSampler } from './sampler.js';

/**
 * Finds routes that no request could reach even if there were no other routes. Having no samples does not prove that,
 * so a route is reported only if a specific flaw is found.
 */
export function impossibleRoutes({ samplesByRoute, alphabet }: RouteSampler): Finding[] {
  return [...samplesByRoute.values()].flatMap(({ route, paths, contexts }) => {
    const lacksSample = paths.length === 0 || contexts.length === 0;
    const flaw = lacksSample && !isAdopted(route) ? flawOf(route, alphabet) : undefined;
    return flaw ? { level: 'error', code: 'unreachable', ...flaw, routes: [route] } : [];
  });
}

function flawOf(
  { entry: { pattern, host } }: RouteRecord,
  alphabet: Alphabet,
): Pick<Finding, 'message' | 'remedy'> | undefined {
  if (segmentedVariantsOf(pattern.parts).every(({ segments }) => segments.some(isDots))) {
    return {
      message:
        'No browser can reach this route, and no link can be written to it. Clients drop "." and ".." from a path.',
      remedy: 'Write the path without that segment.',
    };
  }
  if (isEmpty(pathLanguage(pattern, alphabet)) || (host && isEmpty(hostLanguage(host.pattern, alphabet)))) {
    return {
      message: 'This route can never match. No text fits its regex.',
      remedy: 'Let it take at least one character, and none before a "^" or after a "$". Write \\$ for a dollar sign.',
    };
  }
  // A RegExp matches the part of the path after the prefix, so test it without the prefix.
  const { start } = pathLanguage({ ...pattern, parts: [] }, alphabet);
  if (!reachableFrom([start]).some(({ consumes = 0n }) => consumes & alphabet.only('/'))) {
    return {
      message: 'This route can never match. Every path starts with a slash, which its RegExp does not take.',
      remedy: 'Start it with ^\\/.',
    };
  }
  return undefined;
}

function isDots({ parts }: Segment): boolean {
  return parts.every(({ kind }) => kind === 'text') && /^\.\.?$/.test(decodeLeniently(literalTextOf(parts)));
}

/** Whether no accepting state is reachable. Ignores character sets: one may be empty only in this limited alphabet. */
function isEmpty({ start }: Language): boolean {
  return !reachableFrom([start], () => true).some(isAccepting);
}
