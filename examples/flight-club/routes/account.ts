import { randomUUID } from 'node:crypto';
import { HttpError, invalid, Router, redirect, view } from 'bothways';
import { membersOnly, signedInMember } from '../guards.js';
import { Member } from '../models.js';
import { signInRequest } from '../schemas.js';
import { tokenFor } from './api.js';

const LINK_LIFETIME = 10 * 60_000;

export const account = new Router();

const signIn = account.get('/sign-in', { name: 'sign-in' }, async (request) =>
  view('sign-in', { mail: (await request.session()).get('mail') }),
);

account.post('/sign-in', { validate: signInRequest }, (request) => {
  const member = Member.findOrCreate(request.data.email);
  member.linksSent = member.linksSent.filter((time) => time > Date.now() - LINK_LIFETIME);
  // No schema can know this. The form goes back all the same, with the message and what was typed.
  if (member.linksSent.length >= 3)
    throw invalid({ email: 'Three links are on their way. Use one, or wait ten minutes.' });
  member.linksSent.push(Date.now());

  const link = request.temporarySignedUri('sign-in.link', '10m', { member, nonce: member.nonce });
  // Showing the link lets anyone sign in as anyone. A real app sets `baseUrl`, passes { absolute: true }, and mails it.
  return redirect(request.uri(signIn)).flash('mail', { to: member.email, link });
});

account.group({ prefix: '/sign-in/{member}/{nonce}', signed: true, bind: { member: Member } }, (link) => {
  // Mail scanners open links, so opening this one only shows a button.
  link.get('/', { name: 'sign-in.link' }, (request) => {
    checkUnused(request.params);
    return view('confirm', { email: request.params.member.email });
  });

  link.post('/', async (request) => {
    const { member } = request.params;
    // With no `await` between these two lines, only one of two simultaneous requests gets past them.
    checkUnused(request.params);
    member.nonce = randomUUID();
    member.linksSent = [];

    const session = await request.session();
    // Whoever knew the visitor's session id before must not share the signed-in session.
    await session.regenerate();
    session.set('member', member.id);
    session.setOwner(member.id);
    return redirect(request.uri('fleet')).flash('notice', `Welcome, ${member.name}.`);
  });
});

account.post('/sign-out', { name: 'sign-out' }, async (request) => {
  await (await request.session()).destroy();
  return redirect(request.uri('fleet')).flash('notice', 'You have signed out.');
});

account.post('/sign-out/everywhere', { name: 'sign-out.everywhere', middleware: [membersOnly] }, async (request) => {
  // This ends every session that `setOwner` gave to the member, this one too.
  await account.endSessions((await signedInMember(request)).id);
  return redirect(request.uri('fleet')).flash('notice', 'You have signed out in every browser.');
});

account.get('/token', { name: 'token', middleware: [membersOnly] }, async (request) => {
  const token = tokenFor(await signedInMember(request));
  return view('token', { token }).header('Cache-Control', 'no-store');
});

/** A signed link is valid until it expires. The nonce is what makes it work only once. */
function checkUnused({ member, nonce }: { member: Member; nonce: string }): void {
  if (nonce !== member.nonce) throw new HttpError(410, 'This link has been used. Please ask for a new one.');
}
