import { fileURLToPath } from 'node:url';
import { type AnyRequest, form, html } from 'bothways';
import { Eta } from 'eta';
import { currentMember } from './guards.js';
import { KINDS } from './models.js';

const eta = new Eta({
  views: fileURLToPath(new URL('views', import.meta.url)),
  cache: true,
  // `<%= %>` escapes everything, except the markup of the form helpers, which is escaped already.
  escapeFunction: (value) => String(html`${value}`),
});

/** Renders `view(name, data)`, and adds what every page needs. */
export async function render(name: string, data: object, request: AnyRequest): Promise<string> {
  const visitor = request.route?.stateless ? {} : await fromSession(request);
  return eta.render(name, { request, kinds: KINDS, ...visitor, ...data });
}

async function fromSession(request: AnyRequest) {
  const session = await request.session();
  return {
    member: await currentMember(request),
    notice: session.get('notice'),
    problem: session.get('problem'),
    form: await form(request),
  };
}
