import assert from 'node:assert/strict';
import { Router } from 'bothways';
import { DynamicRoutePart, flow, MatchResult, RouteTags } from 'bothways/flow';
import { flowTablesOf } from '../../../src/dialects/flow/inspection.js';
import { pathTag } from '../../../src/dialects/flow/route-cache.js';
import { target } from './support.js';

describe('inspecting the Flow tables of a router', () => {
  let calls = 0;
  class Tagged extends DynamicRoutePart {
    matchValue() {
      return new MatchResult(`${String(this.parameters.getValue('site'))}${++calls}`, RouteTags.createFromTag('pages'));
    }
  }
  class ProductController {
    listAction() {
      return 'list';
    }
  }

  async function inspect() {
    const router = new Router({ prefix: '/shop' });
    router.get('/native', () => 'native');
    const routes = [
      { uriPattern: 'p/{x}', defaults: target('Product', 'list'), routeParts: { x: { handler: Tagged } } },
      { uriPattern: 'no-action', defaults: target('Product', 'gone') },
      { uriPattern: 'no-controller/{@action}', defaults: target('Gone') },
      { uriPattern: 'any/{@action}', defaults: target('Product') },
      { uriPattern: 'any/{@controller}/x' },
    ];
    await flow(router, { routes, controllers: [ProductController] });
    return flowTablesOf(router)[0];
  }

  it('matches past the cache, with the route and the tags', async () => {
    const table = await inspect();
    calls = 0;
    await table.match('/shop/p/1', { parameters: { site: 'a' } });
    const { route, values, tags } = await table.match('/shop/p/1', { parameters: { site: 'a' } });
    assert.deepEqual([route.index, route.listIndex, values.x], [0, 1, 'a2']);
    assert.deepEqual(tags, ['pages', pathTag('p'), pathTag('p/1')]);
    assert.equal(await table.match('/p/1'), null);
  });

  it('resolves against a base of its own, and names the controller', async () => {
    const table = await inspect();
    const values = target('Product', 'list');
    const { route, uri } = await table.resolve(values, { baseUrl: 'http://localhost', absolute: true });
    assert.deepEqual([route.index, uri], [3, 'http://localhost/shop/any/list']);
    const { controllerName, controller, actionName } = table.target(values);
    assert.deepEqual(
      [controllerName, controller, actionName],
      ['My\\Demo\\Controller\\ProductController', ProductController, 'listAction'],
    );
  });

  it('finds the routes whose controller or action is missing', async () => {
    const found = (await inspect()).missingTargets().map(({ route, missing }) => `${route.index} ${missing}`);
    assert.deepEqual(found, ['1 action', '2 controller']);
  });
});
