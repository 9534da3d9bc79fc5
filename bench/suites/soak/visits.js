import { AFTER_FILE, BEFORE_FILE, MULTIPART } from '../../harness/multipart.js';

const JSON_BODY = { 'content-type': 'application/json' };
const FORM = {
  'content-type': 'application/x-www-form-urlencoded',
  accept: 'text/html',
  host: 'localhost',
  referer: 'http://localhost/aircraft',
  'sec-fetch-site': 'same-origin',
};

const putJson = (visitor, body, { headers, ...rest }) =>
  visitor.expect('PUT /api/aircraft', { headers: { ...JSON_BODY, ...headers }, body, ...rest });
const postFile = (visitor, body, rest) => visitor.expect('POST /files', { headers: MULTIPART, body, ...rest });
const fileOf = (size) => BEFORE_FILE + 'x'.repeat(size);

/** What visitors do: a name, a weight, and the requests. `n` is a number that no other visit has. */
export const VISITS = [
  ['plain route', 80, (visitor, n) => visitor.expect(`GET /flights/${n}/caf%C3%A9?q=${n}`, { text: `"id":${n}` })],
  ['HEAD', 2, (visitor, n) => visitor.expect(`HEAD /flights/${n}/a`)],
  ['cached page', 15, (visitor, n) => visitor.expect(`GET /page?number=${n % 20}`, { text: `Page ${n % 20}` })],
  ['JSON', 30, (visitor, n) => putJson(visitor, `{"registration":"LX-${n}","seats":4}`, { text: `LX-${n}` })],
  [
    'signed link',
    2,
    async (visitor, n) => {
      const link = await visitor.expect(`GET /link/${n}`);
      await visitor.expect(`GET ${link}`, { text: String(n) });
      await visitor.expect(`GET ${link}&more=1`, { status: 403 });
    },
  ],
  [
    'session',
    4,
    async (visitor, n) => {
      await visitor.expect(`POST /sign-in/user-${n}`, { status: 302 });
      await Promise.all([1, 2, 3].map(() => visitor.expect('GET /me', { text: `user-${n}` })));
      await visitor.expect('POST /sign-out', { status: 302 });
      await visitor.expect('GET /me', { text: 'nobody' });
    },
  ],
  [
    'form',
    4,
    async (visitor, n) => {
      const post = (body) => visitor.expect('POST /aircraft', { status: 302, headers: FORM, body });
      const see = (text) => visitor.expect('GET /aircraft', { text, headers: { accept: 'text/html' } });
      await post(`registration=LX&seats=${n}`);
      await see(`value="${n}"`);
      await post(`registration=LX-${n}&seats=4`);
      await see(`Registered LX-${n}.`);
    },
  ],
  ['upload', 4, (visitor) => postFile(visitor, fileOf(20_000) + AFTER_FILE, { text: '20000' })],
  ['download', 2, (visitor) => visitor.expect('GET /files/small.bin')],
  ['range', 1, (visitor) => visitor.expect('GET /files/large.bin', { status: 206, headers: { range: 'bytes=5-99' } })],

  ['aborted download', 1, (visitor) => visitor.abort('GET /files/large.bin', {})],
  ['download aborted early', 1, (visitor, n) => visitor.abort('GET /files/large.bin', { after: n % 8 })],
  ['aborted stream', 1, (visitor) => visitor.abort('GET /stream', {})],
  ['aborted handler', 1, (visitor, n) => visitor.abort('GET /slow', { after: n % 12 })],
  [
    'aborted upload',
    2,
    (visitor, n) => visitor.abort('POST /files', { after: n % 20, headers: MULTIPART, body: fileOf(20_000) }),
  ],
  [
    'upload aborted when complete',
    1,
    (visitor, n) => {
      const body = fileOf(20_000) + AFTER_FILE;
      return visitor.abort('POST /files', {
        after: n % 20,
        headers: { ...MULTIPART, 'content-length': body.length },
        body,
      });
    },
  ],
  [
    'aborted JSON',
    1,
    (visitor, n) => visitor.abort('PUT /api/aircraft', { after: n % 8, headers: JSON_BODY, body: '{"seats":' }),
  ],

  ['unknown path', 2, (visitor, n) => visitor.expect(`GET /nowhere/${n}`, { status: 404 })],
  ['wrong method', 1, (visitor, n) => visitor.expect(`DELETE /flights/${n}/a`, { status: 405 })],
  ['broken escape', 1, (visitor, n) => visitor.expect(`GET /flights/${n}/%E0%A4%A`, { status: 400 })],
  ['missing file', 1, (visitor, n) => visitor.expect(`GET /files/${n}.bin`, { status: 404 })],
  [
    'bad range',
    1,
    (visitor) => visitor.expect('GET /files/small.bin', { status: 416, headers: { range: 'bytes=9999-' } }),
  ],
  [
    'bad cookie',
    1,
    (visitor, n) => visitor.expect('GET /me', { text: 'nobody', headers: { cookie: `%=%; ;; a${n}="; =${n}` } }),
  ],
  [
    'forged form',
    1,
    (visitor) =>
      visitor.expect('POST /aircraft', {
        status: 403,
        headers: { ...FORM, 'sec-fetch-site': 'cross-site' },
        body: 'a=1',
      }),
  ],
  ['malformed JSON', 2, (visitor, n) => putJson(visitor, `{"seats":${n},`, { status: 400 })],
  ['invalid JSON', 2, (visitor, n) => putJson(visitor, `{"__proto__":{"a":1},"key${n}":[]}`, { status: 400 })],
  ['broken gzip', 1, (visitor) => putJson(visitor, '{}', { status: 400, headers: { 'content-encoding': 'gzip' } })],
  [
    'unknown encoding',
    1,
    (visitor) => putJson(visitor, '{}', { status: 415, headers: { 'content-encoding': 'rot13' } }),
  ],
  // After these two the server may close the connection.
  ['oversized body', 1, (visitor) => putJson(visitor, `"${'x'.repeat(20_000)}"`, { status: 413, alone: true })],
  ['oversized file', 1, (visitor) => postFile(visitor, fileOf(70_000) + AFTER_FILE, { status: 413, alone: true })],
  ['unfinished multipart', 1, (visitor) => postFile(visitor, fileOf(1000), { status: 400 })],
  [
    'broken chunk',
    1,
    (visitor) =>
      visitor.sendRaw(
        'PUT /api/aircraft HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n' +
          'Transfer-Encoding: chunked\r\n\r\n2\r\n{"\r\nnonsense\r\n',
      ),
  ],
  ['failing handler', 1, (visitor) => visitor.expect('GET /broken', { status: 500 })],
];
