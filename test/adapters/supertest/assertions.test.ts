import assert, { AssertionError } from 'node:assert/strict';
import { html, ok, Router, redirect, respond, view } from 'bothways';
import { memorySessions } from 'bothways/stores';
import { testClient } from 'bothways/testing';
import { z } from 'zod';

class Pilot {
  name = 'Ada';
}

const json = { id: 1, gone: null, crew: [{ name: 'Ada', age: 36 }, { name: 'Bob' }] };

function client() {
  const router = new Router({ session: { store: memorySessions() }, views: (name) => `<h1>${name}</h1>` });
  router.get('/page', () =>
    ok(html`<h1>Tom & ${'<Jerry>'}</h1>`).header('X-Tags', 'a, b').cookie('theme', 'dark blue').cookie('old', null),
  );
  router.get('/json', () => json);
  router.get('/broken', () => ok('{').contentType('json'));
  router.get('/view', () => view('profile', { pilot: new Pilot(), count: 0 }));
  router.get('/status/{code:int}', ({ params }) => respond(params.code).header('Location', '/page'));
  router.get(
    '/login',
    async (request) => ((await request.session()).set('user', { id: 7 }), redirect('/page').flash('notice', 'Hello')),
  );
  router.post('/pilots', { validate: z.object({ address: z.object({ city: z.string('Where?') }) }) }, () => ({
    saved: true,
  }));
  return testClient(router);
}

const get = (path) => () => client().get(path);
const [page, data, profile, login] = ['/page', '/json', '/view', '/login'].map(get);
const badForm = () => client().post('/pilots', {});
const badJson = () => client().post('/pilots').json({ address: {} });
const goodJson = () =>
  client()
    .post('/pilots')
    .json({ address: { city: 'Esch' } });

/** For each assertion: [request, arguments] with which it passes, and [request, arguments, message] with which it fails. */
const CASES = {
  assertStatus: [
    [page, [200]],
    [page, [201], /status 201, but it is 200/],
  ],
  assertOk: [
    [page, []],
    [get('/status/201'), [], /status 200, but it is 201/],
  ],
  assertForbidden: [
    [get('/status/403'), []],
    [page, [], /status 403/],
  ],
  assertNotFound: [
    [get('/nowhere'), []],
    [page, [], /status 404/],
  ],
  assertRedirect: [
    [login, []],
    [login, ['/page']],
    [login, ['http://localhost/page']],
    [login, ['/pag'], /Location to be '\/pag', but it is '\/page'/],
    [get('/status/201'), [], /a redirect, but the status is 201/],
  ],
  assertHasHeader: [
    [page, ['x-TAGS']],
    [page, ['X-Tags', 'a'], /to be 'a', but it is 'a, b'/],
    [page, ['constructor'], /has none/],
  ],
  assertDoesNotHaveHeader: [
    [page, ['X-None']],
    [page, ['X-Tags'], /Did not expect the header X-Tags/],
  ],
  assertHeaderContains: [
    [page, ['X-Tags', 'b']],
    [page, ['X-Tags', 'c'], /to contain 'c'/],
    [page, ['X-None', 'c'], /has none/],
  ],
  assertHeaderMatches: [
    [page, ['X-Tags', /^a/g]],
    [page, ['X-Tags', /^b/], /to be \/\^b\//],
  ],
  assertHasCookie: [
    [page, ['theme', 'dark blue']],
    [page, ['theme', (value) => value === 'light'], /what passes/],
    [page, ['old'], /has none/],
  ],
  assertDoesNotHaveCookie: [
    [page, ['old']],
    [page, ['theme'], /Did not expect the cookie theme/],
  ],
  assertHasSession: [
    [login, ['user', { id: 7 }]],
    [login, ['user', { id: 8 }], /but it is \{ id: 7 \}/],
    [page, ['user'], /has none/],
  ],
  assertDoesNotHaveSession: [
    [login, ['cart']],
    [login, ['user'], /Did not expect the session value 'user'/],
  ],
  assertHasFlash: [
    [login, ['notice', 'Hello']],
    [login, ['notice', 'Bye'], /but it is 'Hello'/],
    [login, ['user'], /has none/],
  ],
  assertDoesNotHaveFlash: [
    [login, ['user']],
    [login, ['notice'], /Did not expect the flash value/],
  ],
  assertHasValidationError: [
    [badForm, ['address.city', 'Where?']],
    [badJson, ['address[city]', /Where/]],
    [badForm, ['name'], /for 'name', but the errors are \{ 'address.city'/],
    [badJson, ['address.city', 'Why?'], /the validation error 'Why\?'/],
    [goodJson, ['address.city'], /the errors are \{\}/],
  ],
  assertHasNoValidationErrors: [
    [goodJson, []],
    [badForm, [], /Did not expect validation errors/],
    [badJson, [], /Where/],
  ],
  assertHasJsonValidationErrors: [
    [badJson, [['address.city']]],
    [badJson, [{ 'address.city': ['Where?'] }]],
    [badJson, [{ 'address.city': 'Why?' }], /'Why\?'/],
    [goodJson, [], /Expected validation errors/],
    [badForm, [], /Expected JSON/],
  ],
  assertHasNoJsonValidationErrors: [
    [goodJson, []],
    [badJson, [], /Did not expect validation errors/],
  ],
  assertSee: [
    [page, ['Tom & &lt;Jerry']],
    [page, [/<h1>T/]],
    [page, ['Spike'], /to see 'Spike'/],
  ],
  assertNotSee: [
    [page, ['<Jerry>']],
    [page, ['Tom'], /not to see 'Tom'/],
  ],
  assertText: [
    [page, [/Tom/]],
    [page, ['Tom'], /the body to be 'Tom'/],
  ],
  assertJson: [
    [data, [json]],
    [data, [{ id: 1 }], /the JSON to be \{ id: 1 \}/],
    [page, [], /as\('json'\)/],
    [get('/broken'), [], /broken/],
  ],
  assertJsonHasKeys: [
    [data, ['id', 'gone', 'crew.1.name']],
    [data, [['id', 'crew.1.age']], /key 'crew.1.age'/],
  ],
  assertJsonContains: [
    [data, [{ 'crew.0.age': 36, crew: [{ name: /^B/ }] }]],
    [data, [{ crew: [{ name: 'Eve' }] }], /to contain/],
    [data, [{ crew: [] }], /to contain/],
    [data, [{ id: '1' }], /to contain/],
    [data, [{ missing: () => {} }], /to contain/],
  ],
  assertView: [
    [profile, ['profile']],
    [profile, ['home'], /but it is 'profile'/],
    [page, ['home'], /has none/],
  ],
  assertViewModel: [
    [profile, [Pilot, ({ name }) => name === 'Ada']],
    [profile, [Map], /view model Map/],
    [profile, [Pilot, () => false], /what passes/],
  ],
  assertViewData: [
    [profile, ['count', 0]],
    [profile, ['pilot.name', 'Bob'], /but it is 'Ada'/],
    [profile, ['other'], /has none/],
  ],
  assertViewDataMissing: [
    [profile, ['other']],
    [profile, ['count'], /but got 0/],
    [page, ['count'], /Expected a view/],
  ],
  assertViewDataAll: [
    [profile, [{ pilot: new Pilot(), count: 0 }]],
    [profile, [(all) => 'other' in all], /the view data to be/],
  ],
};

describe('the assertions of the test client', () => {
  for (const [name, cases] of Object.entries(CASES)) {
    it(`${name} passes when it holds, and says why when it fails`, async () => {
      for (const [request, args, message] of cases) {
        const checked = request()[name](...args);
        if (message === undefined) await checked;
        else
          await assert.rejects(
            checked,
            (error) => error instanceof AssertionError && message.test(error.message.split('\n')[0]),
          );
      }
    });
  }

  it('each have a case above in which they fail', async () => {
    const names = Object.getOwnPropertyNames(Object.getPrototypeOf(await page())).filter((name) =>
      name.startsWith('assert'),
    );
    assert.deepEqual(
      Object.keys(CASES).filter((name) => CASES[name].some((one) => one.length === 3)),
      names,
    );
  });

  it('show the request, the response and the line of the test', async () => {
    const error = await badJson()
      .assertStatus(400)
      .assertOk()
      .catch((failure) => failure);
    assert.match(
      error.message,
      /> POST \/pilots\n.*> \{"address":\{\}\}\n\n< 400 Bad Request\n.*< x-validation: .*"errors"/s,
    );
    assert.match(
      error.stack.split('\n').find((line) => line.startsWith('    at ')),
      /assertions\.test\.ts/,
    );
  });

  it('work on an awaited response too', async () => {
    const response = await data();
    assert.deepEqual(response.assertOk().body, json);
    assert.throws(() => response.assertNotFound(), AssertionError);
  });

  it('fail a check that returns a missing value, and pass one that asserts by itself', async () => {
    function returning(value) {
      return value.crew[0].isAdmin;
    }
    for (const check of [(value) => value.crew[0].isAdmin, ({ crew }) => crew.find(({ age }) => age > 99), returning]) {
      await assert.rejects(data().assertJson(check), AssertionError);
    }
    await data()
      .assertJson((value) => assert.equal(value.isAdmin, undefined))
      .assertJson((value) => value.crew.forEach(({ name }) => assert.ok(name)))
      .assertJson((value) => {
        assert.ok(value.id);
      });
  });

  it("include supertest's expect(), in each of its forms", async () => {
    const cases = [
      [[200], [404]],
      [[[201, 200]], [[201, 202]]],
      [
        [200, json],
        [200, { id: 1 }],
      ],
      [
        ['Content-Type', /json/],
        ['Content-Length', 1],
      ],
      [[JSON.stringify(json)], ['Ada']],
      [[/Ada/], [/Eve/]],
      [[({ status }) => assert.equal(status, 200)], [({ status }) => assert.equal(status, 201)]],
    ];
    for (const [passing, failing] of cases) {
      await data().expect(...passing);
      await assert.rejects(data().expect(...failing), AssertionError);
    }
    assert.throws(() => data().expect(200, () => {}), /takes no callback/);
  });

  it("let a check's own error through, and refuse an async check, which could not fail in time", async () => {
    await assert.rejects(
      data().assertJson(({ id }) => assert.equal(id, 2)),
      { actual: 1, expected: 2 },
    );
    await assert.rejects(
      data().assertJson(async () => false),
      { code: 'E_ASYNC_CHECK' },
    );
  });
});
