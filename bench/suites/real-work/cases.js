import { requestBytes } from '../../harness/load.js';
import { AFTER_FILE, BEFORE_FILE, MULTIPART } from '../../harness/multipart.js';
import { Random } from '../../harness/random.js';

const JSON_TYPE = { 'content-type': 'application/json' };
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const UPLOAD_SIZE = 8 * 2 ** 20;

const ORDER = {
  customer: { name: 'Ada Lovelace', email: 'ada@example.com' },
  items: [
    { sku: 'HEADSET-01', quantity: 1, price: 249.5 },
    { sku: 'CHART-ENGM', quantity: 3, price: 12 },
    { sku: 'LOGBOOK-A5', quantity: 2, price: 18.25 },
  ],
  express: true,
  note: 'Please leave the parcel at the club house, hangar 4.',
};
const MEMBER = { name: 'Ada Lovelace', email: 'ada@example.com', age: '36', city: 'Tromsø' };

/** The file that the servers send: 20 KB of text. */
export const MANUAL = 'Pull to climb. Push to descend.\n'.repeat(640);

function upload() {
  const random = new Random();
  const content = Buffer.alloc(UPLOAD_SIZE).map(() => random.below(256));
  return Buffer.concat([Buffer.from(BEFORE_FILE), content, Buffer.from(AFTER_FILE)]);
}

/**
 * Each case has the request that is timed, the answer that every server must give, and sometimes a request that every
 * server must refuse, which shows that the work is not skipped.
 */
export const CASES = [
  {
    title: 'validated JSON POST',
    target: 1.2,
    request: () => ({ method: 'POST', path: '/orders', headers: JSON_TYPE, body: JSON.stringify(ORDER) }),
    answer: '{"customer":"Ada Lovelace","items":3}',
    refused: { body: JSON.stringify({ ...ORDER, items: [{ sku: 1 }] }) },
  },
  {
    title: 'validated form POST',
    target: 1.2,
    request: () => ({ method: 'POST', path: '/members', headers: FORM, body: String(new URLSearchParams(MEMBER)) }),
    answer: '{"name":"Ada Lovelace","age":36,"city":"Tromsø"}',
    refused: { body: String(new URLSearchParams({ ...MEMBER, age: 'old' })) },
  },
  {
    title: 'query behind three middleware',
    target: 1.2,
    // The servers of a real app see many different URLs, so a cache of parsed queries must not help.
    request: (number = 2) => ({ method: 'GET', path: `/search?q=night+flight&page=${number}&sort=date`, headers: {} }),
    variants: 1000,
    answer: '{"q":"night flight","page":"2","user":"ada","tenant":"club","locale":"en"}',
  },
  {
    title: '20 KB file',
    target: 1,
    without: 'node:http',
    request: () => ({ method: 'GET', path: '/manuals/cub.txt', headers: {} }),
    answer: MANUAL,
    refused: { path: '/manuals/missing.txt' },
  },
  {
    title: '8 MB upload',
    target: 1,
    connections: 4,
    request: () => ({ method: 'POST', path: '/photos', headers: MULTIPART, body: upload() }),
    answer: `{"name":"flight.bin","size":${UPLOAD_SIZE}}`,
  },
];

/** The bytes of the requests that are timed. */
export function loadOf({ request, variants = 1 }) {
  return Array.from({ length: variants }, (_, number) => {
    const { method, path, headers, body } = request(number);
    return requestBytes(method, path, headers, body);
  });
}
