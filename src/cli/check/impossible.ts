import { readingsOf, type Segment } from '../../matching/segments.js';
import { decodeLeniently } from '../../matching/values.js';
import { textIn } from '../../pattern/pattern.js';
import type { RouteRecord } from '../../routing/table/route-record.js';
import { isAdopted } from '../routes.js';
import type { Alphabet } from './alphabet.js';
import type { Finding } from './finding.js';
import { hostLanguage, type Language, pathLanguage } from './language.js';
import { isEnd, reachedFrom } from './machine.js';
import type { Survey } from './survey.js';

/** The routes that no request would get to even if they were alone. To lack a sample is not proof enough. */
export function impossibleRoutes({ sampled, alphabet }: Survey): Finding[] {
  return [...sampled.values()].flatMap(({ route, paths, circumstances }) => {
    const lacksSample = paths.length === 0 || circumstances.length === 0;
    const flaw = lacksSample && !isAdopted(route) ? flawOf(route, alphabet) : undefined;
    return flaw ? { level: 'error', code: 'unreachable', ...flaw, routes: [route] } : [];
  });
}

function flawOf(
  { entry: { pattern, host } }: RouteRecord,
  alphabet: Alphabet,
): Pick<Finding, 'message' | 'remedy'> | undefined {
  if (readingsOf(pattern.parts).every(({ segments }) => segments.some(isDots))) {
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
  // A RegExp gets what follows the prefix.
  const { start } = pathLanguage({ ...pattern, parts: [] }, alphabet);
  if (!reachedFrom([start]).some(({ takes = 0n }) => takes & alphabet.only('/'))) {
    return {
      message: 'This route can never match. Every path starts with a slash, which its RegExp does not take.',
      remedy: 'Start it with ^\\/.',
    };
  }
  return undefined;
}

function isDots({ parts }: Segment): boolean {
  return parts.every(({ kind }) => kind === 'text') && /^\.\.?$/.test(decodeLeniently(textIn(parts)));
}

/** It does not ask which characters a state takes, since the alphabet may just lack them. */
function isEmpty({ start }: Language): boolean {
  return !reachedFrom([start], () => true).some(isEnd);
}
