import type { Security, SecurityScheme } from '../http/security.js';
import type { Components } from './components.js';
import type { OpenApiOperation } from './document.js';

/** A request must pass every guard, so all of their schemes go into one requirement. */
export function securityOf(guards: readonly Security[], components: Components): OpenApiOperation['security'] {
  const requirement = new Map<string, string[]>();
  for (const guard of guards) {
    const scopes = 'scopes' in guard ? guard.scopes : [];
    for (const [wanted, scheme] of Object.entries(schemesOf(guard))) {
      const name = components.securityScheme(wanted, scheme);
      requirement.set(name, [...new Set([...(requirement.get(name) ?? []), ...scopes])]);
    }
  }
  return requirement.size > 0 ? [Object.fromEntries(requirement)] : undefined;
}

function schemesOf(guard: Security): Readonly<Record<string, SecurityScheme>> {
  if ('schemes' in guard) return guard.schemes;
  return { bearerAuth: { type: 'http', scheme: guard.scheme, bearerFormat: guard.format } };
}

/** Returns the reasons for which a guard refuses a request, by status. */
export function refusalsOfGuard(guard: Security): Record<number, string> {
  if ('schemes' in guard) return { 401: 'The credentials are missing or invalid.', 403: 'Access is denied.' };
  const refusals: Record<number, string> = { 401: 'The token is missing, invalid or expired.' };
  if (guard.scopes.length > 0) refusals[403] = 'The token lacks a scope.';
  if (guard.looksUpKeys) refusals[503] = 'The key for the token could not be looked up.';
  return refusals;
}
