import type { ExtrasStep } from '../http/step.js';

/** Moves the values of `response.flash()` into the session. */
export const flashStep: ExtrasStep = async ({ flash }, request) => {
  if (flash === undefined) return;
  const session = await request.session();
  for (const [key, value] of flash) session.flash(key, value);
};
