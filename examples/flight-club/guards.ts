import { type AnyRequest, HttpError, type HttpRequest, type Next, redirect } from 'bothways';
import { type Aircraft, Member } from './models.js';

export async function currentMember(request: AnyRequest): Promise<Member | undefined> {
  const session = await request.session();
  return Member.resolve(session.get('member', ''));
}

/** The member, for a handler behind `membersOnly`. */
export async function signedInMember(request: HttpRequest): Promise<Member> {
  const member = await currentMember(request);
  if (!member) throw new HttpError(403, 'Please sign in first.');
  return member;
}

export async function membersOnly(request: HttpRequest, next: Next) {
  if (await currentMember(request)) return next();
  return redirect(request.uri('sign-in')).flash('notice', 'Please sign in first.');
}

/** Middleware runs before the bindings and the body, so it asks for the aircraft, and a refused upload is never stored. */
export async function ownerOnly(request: HttpRequest<{ aircraft: Aircraft }>, next: Next) {
  const { owner, registration } = await request.bound('aircraft');
  if (owner !== (await currentMember(request))) throw new HttpError(403, `Only its owner may change ${registration}.`);
  return next();
}
