import { type AnyRouter, coreOf } from '../../routing/router.js';
import type { Sessions } from '../../session/sessions.js';
import type { Command } from '../command.js';
import { pluralize } from '../terminal.js';

export const sessionClean: Command = {
  name: 'session:clean',
  summary: 'Remove the expired sessions from the store',
  async run(_args, { router }) {
    let removed = 0;
    for (const sessions of sessionsOf(router)) removed += await sessions.clean();
    return { json: { removed }, lines: [`Removed ${pluralize(removed, 'expired session')}.`] };
  },
};

export const sessionInstall: Command = {
  name: 'session:install',
  summary: 'Create the table that an SQL session store needs',
  async run(_args, { router }) {
    let installed = 0;
    for (const sessions of sessionsOf(router)) installed += Number(await sessions.install());
    const line = installed > 0 ? 'The session store is ready.' : 'The session store needs no set-up.';
    return { json: { installed }, lines: [line] };
  },
};

/**
 * Returns the session managers that requests use. A mounted router uses its own only if no enclosing router configures
 * sessions.
 */
function sessionsOf(router: AnyRouter): Sessions[] {
  const owners = new Set(coreOf(router).table.scopes.map((scope) => scope.outermostSettings('session')));
  return [...owners].map(({ sessions }) => sessions);
}
