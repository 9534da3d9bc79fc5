import { created, Get, html, negotiate, noContent, notFound, ok, Router, redirect, respond, view } from 'bothways';
import { z } from 'zod';

const Note = z.object({ id: z.number(), kind: z.enum(['memo', 'list']), tags: z.array(z.string()).optional() });
const Missing = z.object({ missing: z.string() });
declare const row: { id: number; kind: 'memo'; secret: string };
declare const found: typeof row | undefined;
declare const status: number;
const router = new Router();

router.get('/a', { response: Note }, () => row);
router.get('/b', { response: Note }, () => ({ id: 1, kind: 'memo' }));
router.get('/c/{id:int}', { response: Note }, async (request) => ({ id: request.params.id, kind: 'list', tags: [] }));
router.get('/d', { response: Note }, () => created({ id: 1, kind: 'memo', tags: ['a'] }).header('Location', '/'));
router.get('/e', { response: Note }, () => found ?? notFound());
router.get('/f', { response: Note }, ({ query }) => {
  if (query.a) return redirect('/');
  if (query.b) return noContent();
  if (query.c) return html`<p>`;
  if (query.d) return negotiate({ html: () => view('note'), json: row });
  return query.e ? respond(409, { late: true }) : respond(status, 'Anything');
});
router.get('/g', { response: z.object({ at: z.date().transform(String) }) }, () => ({ at: new Date() }));
router.get('/h', { response: z.json() }, () => ok({ a: [1, { b: null }] }));

// @ts-expect-error Says: Type 'string' is not assignable to type 'number'
router.get('/i', { response: Note }, () => ({ id: '1', kind: 'memo' }));
// @ts-expect-error Says: Property 'kind' is missing
router.get('/j', { response: Note }, async () => ({ id: 1 }));
// @ts-expect-error Says: Property 'kind' is missing
router.get('/k', { response: Note }, () => ok({ id: 1 }));
// @ts-expect-error Says: Property 'kind' is missing
router.get('/l', { response: Note }, async () => created({ id: 1 }).header('Location', '/'));
// @ts-expect-error Says: Property 'kind' is missing
router.get('/m', { response: Note }, () => (found ? ok({ id: 1 }) : notFound()));
// @ts-expect-error Says: Property 'kind' is missing
router.get('/m', { response: Note }, async () => (found ? ok({ id: 1 }) : redirect('/')));
// @ts-expect-error Says: Type 'undefined' is not assignable
router.get('/n', { response: Note }, () => found);
// @ts-expect-error Says: Type 'string' is not assignable
router.get('/o', { response: Note }, () => 'A note');

const byStatus = { 200: Note, 404: Missing };
router.get('/p', { response: byStatus }, () => found ?? notFound({ missing: 'note' }));
router.get('/q', { response: { 201: Note } }, ({ query }) => (query.a ? created(row) : respond(409, { late: true })));
router.get('/r', { response: { 404: Missing } }, () => ({ anything: true }));
// @ts-expect-error Says: Types of property '404' are incompatible
router.get('/s', { response: byStatus }, () => found ?? notFound({ gone: 'note' }));
// @ts-expect-error Says: is not assignable
router.get('/t', { response: byStatus }, () => created(row));
// @ts-expect-error Says: is not assignable
router.get('/u', { response: { 201: Note } }, () => row);
// @ts-expect-error Says: Types of property '404' are incompatible
router.get('/v', { response: { 404: Missing } }, () => respond(404, { gone: 'note' }));

router.group({ response: Note }, (notes) => {
  notes.get('/w', () => ({ id: 1, kind: 'memo' }));
  notes.get('/x', { response: Missing }, () => ({ missing: 'note' }));
  // @ts-expect-error Says: Property 'kind' is missing
  notes.get('/y', () => ({ id: 1 }));
});

router.map('/z', { put: ({ data }) => ({ ...row, id: data.id }) }, { validate: Note, response: Note });
router.map('/z', { get: () => ({ id: 1, kind: 'memo' }) }, { response: Note });

export class Notes {
  @Get('/a', { response: Note })
  async show() {
    return found ? ok(found) : notFound();
  }

  // @ts-expect-error Says: Property 'kind' is missing
  @Get('/b', { response: Note })
  wrong() {
    return { id: 1 };
  }
}
