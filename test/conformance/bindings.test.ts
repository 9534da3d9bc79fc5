import assert from 'node:assert/strict';
import { type } from 'arktype';
import { HttpError, IsBindingValue } from 'bothways';
import { z } from 'zod';
import { onEveryHost, serve } from '../support/hosts.js';

class Aircraft {
  static lookups = 0;
  id = 1;
  @IsBindingValue registration: string;

  constructor(registration: string) {
    this.registration = registration;
  }

  static async resolve(value: string) {
    this.lookups++;
    if (value === 'broken') throw new Error('database down');
    return value === 'lxjfa' ? new Aircraft(value) : null;
  }
}

enum Kind {
  Jet = 'pc24',
}
enum Seats {
  None,
  Two = 2,
}

onEveryHost('bindings', (host) => {
  beforeEach(() => (Aircraft.lookups = 0));

  it('turn a value into an object and back; nothing found is 404, and a failure stays a 500', async () => {
    const router = new host.Router();
    router.get('/{aircraft}', { name: 'show', bind: { aircraft: Aircraft } }, (request) =>
      request.uri('show', request.params),
    );
    const { http, errors } = await serve(host, router);
    await http.get('/lxjfa').expect('/lxjfa');
    await http.get('/other').expect(404);
    await http.get('/broken').expect(500);
    assert.deepEqual(
      errors.map(({ message }) => message),
      ['database down'],
    );
    assert.equal(Aircraft.lookups, 3);
  });

  it('take enums, lists and schemas', async () => {
    const router = new host.Router();
    const bind = {
      kind: Kind,
      seats: Seats,
      side: ['left', 'right'],
      n: z.coerce.number().max(5),
      word: type('string.alpha'),
    };
    router.get('/{kind}/{seats}/{side}/{n}/{word}', { bind }, (request) => request.params);
    const { http } = await serve(host, router);
    await http.get('/pc24/0/left/5/a').expect({ kind: 'pc24', seats: 0, side: 'left', n: 5, word: 'a' });
    for (const path of [
      '/Jet/2/left/5/a',
      '/constructor/2/left/5/a',
      '/pc24/Two/left/5/a',
      '/pc24/2/0/5/a',
      '/pc24/2/left/6/a',
      '/pc24/2/left/5/1',
    ]) {
      await http.get(path).expect(404);
    }
  });

  it('give a function the converted value and the objects to its left, and skip an absent value', async () => {
    const router = new host.Router();
    router.group({ prefix: '/{aircraft}', bind: { aircraft: Aircraft, unused: () => assert.fail() } }, (group) => {
      const leg = (id: number, request) => [request.params.aircraft.registration, id];
      group.get('/{?leg:int}', { bind: { leg } }, (request) => request.params.leg ?? 'all');
    });
    const { http } = await serve(host, router);
    await http.get('/lxjfa/3').expect(['lxjfa', 3]);
    await http.get('/lxjfa').expect('all');
  });

  it('look up nothing for a refused caller, and once for a guard that asks', async () => {
    const router = new host.Router();
    const guard = async (request, next) => {
      if (!request.query.user) throw new HttpError(401);
      assert.equal(typeof request.params.aircraft, 'string');
      request.state.seen = await request.bound('aircraft');
      return next();
    };
    router.get(
      '/{aircraft}',
      { bind: { aircraft: Aircraft }, middleware: [guard] },
      (request) => request.state.seen === request.params.aircraft,
    );
    const { http } = await serve(host, router);
    await http.get('/lxjfa').expect(401);
    assert.equal(Aircraft.lookups, 0);
    await http.get('/lxjfa?user=1').expect('true');
    assert.equal(Aircraft.lookups, 1);
    await http.get('/other?user=1').expect(404);
  });

  it('look up the objects to the left first, also when a guard asks for a later one', async () => {
    const router = new host.Router();
    const bind = { aircraft: Aircraft, log: (id, request) => `${request.params.aircraft.registration}/${id}` };
    const guard = async (request, next) => (await next()).header('X-Log', await request.bound('log'));
    const early = async (request, next) => (
      await request.bound('log'), assert.equal(request.params.aircraft, 'lxjfa'), next()
    );
    router.get('/{aircraft}/{log}', { bind, middleware: [guard, early] }, (request) => request.params.log);
    await (await serve(host, router)).http.get('/lxjfa/1').expect('lxjfa/1').expect('X-Log', 'lxjfa/1');
    assert.equal(Aircraft.lookups, 1);
  });
});
