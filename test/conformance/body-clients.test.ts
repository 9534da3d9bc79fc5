import assert from 'node:assert/strict';
import { UploadedFile } from 'bothways';
import NpmFormData from 'form-data';
import multer from 'multer';
import { z } from 'zod';
import { FORM, MULTIPART, multipart, sending } from '../http/body/wire.js';
import { expressHosts, onEveryHost, serve } from '../support/hosts.js';

const JSON_PART = 'Content-Type: application/json';
const PHOTO = ['name=photo; filename=cub.png', 'wings'];
const Seat = z.object({ row: z.int(), window: z.boolean(), note: z.string().optional() });
const SEAT = { row: 3, window: true, note: '' };

async function validating(host, shape, options = {}) {
  const router = new host.Router();
  router.post('/', { validate: z.object(shape), uploads: true, ...options }, (request) => request.data);
  const { http } = await serve(host, router);
  return {
    form: (fields) => sending(http.post('/'), FORM, String(new URLSearchParams(fields))),
    parts: (...parts) => sending(http.post('/'), MULTIPART, multipart(parts)),
  };
}

onEveryHost('what real clients send', (host) => {
  it('takes a binary part without a file name for a file, as form-data sends a Buffer', async () => {
    const router = new host.Router();
    router.post('/', { uploads: true }, async (request) => {
      const files = Object.entries(await request.files());
      const described = files.map(async ([key, file]) => [
        key,
        file.name,
        file.type,
        (await file.bytes()).toString('hex'),
      ]);
      return { body: await request.body(), files: await Promise.all(described) };
    });
    const form = new NpmFormData();
    form.append('scan', Buffer.from([0xff, 0, 0xfe]));
    form.append('empty', Buffer.alloc(0));
    form.append('photo', Buffer.from([0x89]), { contentType: 'image/png' });
    form.append('plan', '<é/>', { contentType: 'application/xml' });
    form.append('meta', '{"a":1}', { contentType: 'application/json' });
    const { http } = await serve(host, router);
    await sending(http.post('/'), form.getHeaders()['content-type'], form.getBuffer()).expect(200, {
      body: { plan: '<é/>', meta: '{"a":1}' },
      files: [
        ['scan', 'unnamed', 'application/octet-stream', 'ff00fe'],
        ['empty', 'unnamed', 'application/octet-stream', ''],
        ['photo', 'unnamed', 'image/png', '89'],
      ],
    });
  });

  it('reads an object field that is sent as JSON, beside a file too', async () => {
    const { form, parts } = await validating(host, { seat: Seat, photo: z.file().optional() });
    const json = JSON.stringify(SEAT);
    const both = { seat: SEAT, photo: { name: 'cub.png', type: 'application/octet-stream', size: 5 } };
    await form({ seat: json }).expect(200, { seat: SEAT });
    await parts(['name=seat', json], PHOTO).expect(200, both);
    await parts(PHOTO, ['name=seat', json, JSON_PART]).expect(200, both);
    await parts(['name=seat; filename=blob', json, JSON_PART], PHOTO).expect(200, both);
    await form({ 'seat[row]': '3' }).expect(200, { seat: { row: 3, window: false } });
  });

  it('reads a list as one JSON text, or as one for each item', async () => {
    const { form, parts } = await validating(host, { seats: z.array(Seat) });
    const json = JSON.stringify(SEAT);
    await form({ seats: `[${json},${json}]` }).expect(200, { seats: [SEAT, SEAT] });
    await form({ seats: json }).expect(200, { seats: [SEAT] });
    await parts(['name=seats', json, JSON_PART], ['name=seats', json, JSON_PART]).expect(200, { seats: [SEAT, SEAT] });
  });

  it('judges the JSON of a field by its own types, and names the fault inside it', async () => {
    const { form } = await validating(host, { seat: Seat });
    const errorsOf = async (seat) => Object.keys((await form({ seat }).expect(400)).body.errors);
    assert.deepEqual(await errorsOf('{"row":"3"}'), ['seat.row', 'seat.window']);
    assert.deepEqual(await errorsOf('{"row":'), ['seat']);
  });

  it('holds the JSON of a field to the rules of a JSON body', async () => {
    const { form, parts } = await validating(
      host,
      { seat: z.record(z.string(), z.unknown()) },
      { limits: { depth: 2, body: 300 } },
    );
    await form({ seat: '{"a":{"b":1}}' }).expect(200);
    await form({ seat: '{"a":{"b":{}}}' }).expect(400, /limits\.depth/);
    await form({ seat: '{"__proto__":{}}' }).expect(400, /E_MALFORMED_BODY/);
    await parts(['name=seat; filename=blob', `{"a":"${'x'.repeat(300)}"}`, JSON_PART]).expect(400, /E_VALIDATION/);
  });

  it('leaves JSON alone where the schema takes text or a file, or parses the text itself', async () => {
    const { parts } = await validating(host, {
      text: z.string(),
      either: z.union([z.string(), Seat]),
      tags: z.array(z.string()),
      file: z.instanceof(UploadedFile).transform(({ name }) => name),
      own: z.preprocess((text) => JSON.parse(text as string), Seat),
    });
    await parts(
      ['name=text', '{}', JSON_PART],
      ['name=either', '{}'],
      ['name=tags', '["a"]'],
      ['name=file; filename=a.json', '{}', JSON_PART],
      ['name=own', JSON.stringify(SEAT)],
    ).expect(200, { text: '{}', either: '{}', tags: ['["a"]'], file: 'a.json', own: SEAT });
  });
});

onEveryHost(
  'a form that multer has parsed',
  (host) => {
    it('has its JSON field and its file validated', async () => {
      const router = new host.Router();
      const validate = z.object({ seat: Seat, photo: z.file() });
      router.post('/', { validate, uploads: true }, async ({ data }) => [data.seat, await data.photo.text()]);
      const { http } = await serve(host, router, { before: (app) => app.use(multer().any()) });
      const form = multipart([['name=seat', JSON.stringify(SEAT), JSON_PART], PHOTO]);
      await sending(http.post('/'), MULTIPART, form).expect(200, [SEAT, 'wings']);
    });
  },
  expressHosts,
);
