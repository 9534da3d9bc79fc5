import assert from 'node:assert/strict';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import { Router } from 'bothways';
import fc from 'fast-check';
import * as v from 'valibot';
import { z } from 'zod';

/** Gives the data, or the names of the fields that were refused. */
async function submit(validate, body) {
  const router = new Router();
  router.post('/', { validate }, ({ data }) => ({ data }));
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  const { status, body: answer } = await router.dispatch({ method: 'POST', url: '/', headers, body });
  return status === 200 ? answer.data : Object.keys(answer.errors);
}

const REFUSED = Symbol('refused');

async function check(field, cases) {
  for (const [body, expected] of cases) {
    const result = await submit(z.object({ a: field }), body);
    assert.deepEqual([body, Array.isArray(result) ? REFUSED : result.a], [body, expected]);
  }
}

describe('the conversion of form text', () => {
  it('takes indexes with gaps as a list in their order, and keeps positions in a tuple', async () => {
    await check(z.array(z.number()), [
      ['a[42]=2&a[7]=1', [1, 2]],
      ['a[99999999999]=2&a[9999999999]=1', [1, 2]],
      ['a[7]=1&a[x]=2', REFUSED],
    ]);
    await check(z.tuple([z.number().optional(), z.number()]), [['a[1]=2', [undefined, 2]]]);
  });

  it('keeps ids as the keys of a record, also if they run from 0', () =>
    check(z.record(z.string(), z.number()), [
      ['a[7]=1&a[42]=2', { 7: 1, 42: 2 }],
      ['a[0]=1&a[1]=2', { 0: 1, 1: 2 }],
    ]));

  it('names a refused item as it was sent', async () => {
    const schema = z.object({ a: z.array(z.array(z.number())), b: z.array(z.number()) });
    assert.deepEqual(await submit(schema, 'a[3][5]=1&a[8][2]=x&b[]=&b[]=x'), ['a.8.2', 'b.1']);
  });

  it('reads decimal numbers, and nothing else as one', () =>
    check(z.number(), [
      ['a=5', 5],
      ['a=+-1.50+', -1.5],
      ['a=0', 0],
      ['a=.5e3', 500],
      ...['', '+', '0x10', '1,5', '5px', 'Infinity', '1e999', '9007199254740993', '1&a=2'].map((text) => [
        `a=${text}`,
        REFUSED,
      ]),
    ]));

  it('does not let a blank become 0', () => check(z.coerce.number(), [['a=', REFUSED]]));

  it('reads checkboxes, also behind a hidden field', () =>
    check(z.boolean(), [
      ...['on', 'true', '1', 'YES', '0&a=1'].map((text) => [`a=${text}`, true]),
      ...['', 'a=', 'a=off', 'a=false', 'a=0', 'a=no'].map((body) => [body, false]),
      ['a=maybe', REFUSED],
    ]));

  it('can demand a tick', () =>
    check(z.literal(true), [
      ['a=on', true],
      ['', REFUSED],
    ]));

  it('leaves a missing optional checkbox to the schema', async () => {
    await check(z.boolean().optional(), [['', undefined]]);
    await check(z.boolean().default(true), [
      ['', true],
      ['a=0', false],
    ]);
  });

  it('makes lists of none, one or many', () =>
    check(z.array(z.number()), [
      ['', []],
      ['a=', []],
      ['a=1', [1]],
      ['a[]=1&a[]=&a[]=2', [1, 2]],
      ['a=1&a=x', REFUSED],
    ]));

  it('treats a blank optional field as absent, and a blank nullable one as null', async () => {
    await check(z.email().optional(), [['a=', undefined]]);
    await check(z.number().default(3), [['a=', 3]]);
    await check(z.number().nullable(), [
      ['a=', null],
      ['a=1', 1],
    ]);
    await check(z.string(), [
      ['a=', ''],
      ['', REFUSED],
    ]);
    await check(z.object({ city: z.string().min(1) }).optional(), [['a[city]=', undefined]]);
  });

  it('keeps text where the schema takes text', async () => {
    await check(z.union([z.number(), z.string()]), [['a=007', '007']]);
    await check(z.union([z.literal('all'), z.number()]), [
      ['a=all', 'all'],
      ['a=7', 7],
    ]);
    await check(z.union([z.string(), z.array(z.string())]), [['a=x', 'x']]);
    await check(
      z.string().transform((text) => text.length),
      [['a=123', 3]],
    );
  });

  it('knows enums, tuples, records and intersections', async () => {
    await check(z.literal([1, 2, 'x']), [
      ['a=2', 2],
      ['a=x', 'x'],
      ['a=3', REFUSED],
    ]);
    await check(z.tuple([z.string(), z.number()]), [['a=&a=1', ['', 1]]]);
    await check(z.record(z.string(), z.number()), [
      ['a[x]=1', { x: 1 }],
      ['', REFUSED],
    ]);
    await check(z.object({ x: z.number() }).and(z.object({ y: z.boolean() })), [['a[x]=1', { x: 1, y: false }]]);
  });

  it('picks the member of a union by its fixed values', async () => {
    const payment = z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('card'), ref: z.string() }),
      z.object({ kind: z.literal('cash'), ref: z.number(), exact: z.boolean() }),
    ]);
    assert.deepEqual(await submit(payment, 'kind=card&ref=1'), { kind: 'card', ref: '1' });
    assert.deepEqual(await submit(payment, 'kind=cash&ref=1'), { kind: 'cash', ref: 1, exact: false });
  });

  it('fills a group of checkboxes of which none is ticked, and names what a missing group lacks', async () => {
    await check(z.object({ mail: z.boolean() }), [['', { mail: false }]]);
    assert.deepEqual(await submit(z.object({ a: z.object({ city: z.string() }) }), ''), ['a.city']);
  });

  it('follows references, recursive ones too', async () => {
    const part = z
      .object({
        mass: z.number(),
        get parts() {
          return z.array(part);
        },
      })
      .meta({ id: 'a/part' });
    await check(part, [['a[mass]=1&a[parts][0][mass]=2', { mass: 1, parts: [{ mass: 2, parts: [] }] }]]);
    const endless = z.object({
      get next() {
        return endless;
      },
    });
    assert.match((await submit(endless, ''))[0], /^next/);
  });

  it('converts the fields beside those that JSON Schema cannot describe', async () => {
    const schemas = [
      z.object({ n: z.number().refine(Boolean), when: z.date().optional() }),
      toStandardJsonSchema(v.object({ n: v.pipe(v.number(), v.check(Boolean)), when: v.optional(v.date()) })),
      type({ n: type('number').narrow((n) => n > 0), 'when?': 'Date' }),
    ];
    for (const schema of schemas) assert.deepEqual(await submit(schema, 'n=5&when='), { n: 5 });
    await check(z.coerce.date(), [['a=2030-01-02', new Date('2030-01-02')]]);
  });

  it('answers any form with data or errors, and pollutes nothing', async () => {
    const inner = z.object({ a: z.number().optional(), b: z.array(z.boolean()) });
    const schema = z.object({
      a: z.union([inner, z.array(inner)]).optional(),
      b: z.record(z.string(), inner).nullable(),
    });
    const key = fc.constantFrom('a', 'b', '0', '', '__proto__', 'constructor', 'length');
    const name = fc
      .array(key, { minLength: 1, maxLength: 4 })
      .map(([first, ...rest]) => first + rest.map((one) => `[${one}]`).join(''));
    const field = fc.tuple(name, fc.constantFrom('', '1', 'on', 'x')).map((pair) => pair.join('='));
    const property = fc.asyncProperty(fc.array(field, { maxLength: 6 }), async (fields) => {
      const result = await submit(schema, fields.join('&'));
      assert.ok(Array.isArray(result) ? result.length > 0 : schema.safeParse(result).success);
      assert.deepEqual(Object.keys(Object.prototype), []);
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });
});
