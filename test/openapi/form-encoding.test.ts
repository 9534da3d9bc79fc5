import assert from 'node:assert/strict';
import { validate } from '@readme/openapi-parser';
import { Router } from 'bothways';
import { openapi } from 'bothways/openapi';
import { z } from 'zod';

describe('the forms of an OpenAPI document', () => {
  const Seat = z.object({ row: z.int() });
  const fields = { title: z.string(), tags: z.array(z.string()), seat: Seat, seats: z.array(Seat) };
  const files = { photos: z.array(z.file()), pilot: z.object({ licence: z.file() }) };
  const router = new Router();
  router.post('/plain', { validate: z.object(fields) }, (request) => request.data);
  router.post('/files', { validate: z.object({ ...fields, ...files }), uploads: true }, (request) => request.data);
  const contentOf = (path: string) => openapi(router).paths[path]!.post!.requestBody!.content;

  it('repeat a list of plain values, nest an object that holds a file, and leave the rest to the default', async () => {
    const tags = { style: 'form', explode: true };
    assert.equal(contentOf('/plain')['application/json']!.encoding, undefined);
    assert.deepEqual(contentOf('/plain')['application/x-www-form-urlencoded']!.encoding, { tags });
    assert.deepEqual(contentOf('/files')['multipart/form-data']!.encoding, {
      tags,
      pilot: { style: 'deepObject', explode: true },
    });
    assert.equal((await validate(structuredClone(openapi(router)))).valid, true);
  });

  it('are read when a client writes them as the document says', async () => {
    const body = new FormData();
    const licence = new File(['PPL'], 'licence.txt');
    const sent = [
      ['title', 'Trip'],
      ['tags', 'a,b'],
      ['tags', 'c'],
      ['seat', '{"row":1}'],
      ['seats', '[{"row":2}]'],
      ['photos', licence],
      ['pilot[licence]', licence],
    ] as const;
    for (const [name, value] of sent) body.append(name, value);
    const { photos, pilot, ...rest } = (await router.dispatch({ method: 'POST', url: '/files', body })).body;
    assert.deepEqual(rest, { title: 'Trip', tags: ['a,b', 'c'], seat: { row: 1 }, seats: [{ row: 2 }] });
    assert.deepEqual([photos[0].name, pilot.licence.size], ['licence.txt', 3]);
  });
});
