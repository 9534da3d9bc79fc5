import { fileURLToPath } from 'node:url';
import { form, type HttpRequest, type HttpResponse, html, view } from 'bothways';
import { Eta } from 'eta';
import { currentMember } from './guards.js';
import { KINDS } from './models.js';

const eta = new Eta({
  views: fileURLToPath(new URL('views', import.meta.url)),
  cache: true,
  // `<%= %>` escapes everything, except the markup of the form helpers, which is escaped already.
  escapeFunction: (value) => String(html`${value}`),
});

export function render(name: string, data: object): string {
  return eta.render(name, data);
}

/** A view, with what every page needs. */
export async function page(request: HttpRequest, name: string, data: object = {}): Promise<HttpResponse> {
  const session = await request.session();
  return view(name, {
    request,
    member: await currentMember(request),
    notice: session.get('notice'),
    problem: session.get('problem'),
    form: await form(request),
    kinds: KINDS,
    ...data,
  });
}
