import assert from 'node:assert/strict';
import { memoryCache } from 'bothways/stores';
import fc from 'fast-check';
import { hosts, onEveryHost } from '../support/hosts.js';
import { apps, deploy, WAYS } from '../support/random-app.js';
import { SEED } from '../support/routes.js';

type Level = { add: string[]; without: string[] };

/** The model: each level removes what it names from the inherited guards, and then adds its own. */
function fold(levels: Level[]): string[] {
  const removes = ({ without }: Level, name: string) =>
    without.includes(name) || (name.startsWith('role') && without.includes('Role'));
  return levels.reduce<string[]>((kept, level) => [...kept.filter((name) => !removes(level, name)), ...level.add], []);
}

function expectedGuards(app, { scopes, route }, isLater: boolean): string[] {
  const { way, options, decorators, listed } = route;
  const later = isLater ? route.later : 'nothing';
  const outer = [{ add: app.global, without: [] }, ...scopes.map(({ level }) => level)];
  const method = decorators.at(-1);
  const ofRoute = { add: [...method.add, ...options.add], without: [...method.without, ...options.without] };
  const middleware =
    way === 'controller' || way === 'discovery'
      ? fold([...outer, ...decorators.slice(0, -1), ofRoute])
      : [...fold([...outer, options]), ...(way === 'verb' ? [] : [...fold(decorators), ...listed])];
  const all = [
    ...middleware,
    ...scopes.flatMap(({ hook }, depth) => (hook ? `hook${depth}` : [])),
    ...(later === 'addMiddleware' ? ['late'] : []),
    ...(way !== 'verb' && (route.beforeRoute || later === 'addBeforeRoute') ? ['beforeRoute'] : []),
  ];
  return [...new Set<string>(all)].sort();
}

onEveryHost('A random app', (host) => {
  it('runs a handler or sends a stored page only behind its guards, and never to the wrong caller', async function () {
    this.timeout(120_000);
    const covered = new Set<string>();

    async function visit({ http, trace }, page, guards: string[], url: string) {
      const ask = async (user: string, deny = '') => {
        trace.passed.clear();
        trace.handled = false;
        const { text } = await http.get(url).set({ 'X-User': user, 'X-Deny': deny });
        const isSent = text.startsWith('secret');
        if (!isSent && !trace.handled) return false;
        const place = `${url} for ${user}, with ${deny || 'nothing'} denied`;
        assert.ok(!page.isRemoved, `A removed route's page was sent: ${place}`);
        assert.deepEqual(
          [...(trace.passed as Set<string>)].sort(),
          guards,
          `Other guards passed than expected: ${place}`,
        );
        assert.ok(text.startsWith(`secret ${page.path} for ${page.route.mark ? user : ''}`), `"${text}" at ${place}`);
        covered.add(page.route.way);
        if (!trace.handled) covered.add(url === page.path ? 'stored page' : 'versioned page');
        return true;
      };
      const served = [await ask('ann'), await ask('bob')];
      if (url === page.path && !page.isRemoved) assert.deepEqual(served, [true, true], `${url} was refused`);
      for (const guard of guards) await ask('ann', guard);
    }

    const property = fc.asyncProperty(apps, async (app) => {
      const store = memoryCache();
      for (const isLater of [false, true]) {
        const deployment = await deploy(host, app, store, isLater);
        for (const page of deployment.pages) {
          const guards = expectedGuards(app, page, isLater);
          const urls = isLater && page.route.cached ? [`/1.0${page.path}`, page.path] : [page.path];
          for (const url of urls) await visit(deployment, page, guards, url);
        }
      }
    });
    const numRuns = Number(process.env.BOTHWAYS_PROPERTY_RUNS ?? 25);
    await fc.assert(property, { seed: SEED + hosts.indexOf(host), numRuns, endOnFailure: true });
    assert.deepEqual([...covered].sort(), [...WAYS, 'stored page', 'versioned page'].sort());
  });
});
