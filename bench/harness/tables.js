import { readFileSync } from 'node:fs';
import { Random } from './random.js';

const PARAMETER = /\{(\w+)\}/g;
// Node's parser gives interned method names, which compare by pointer. So do literals, but not pieces of a file.
const METHODS = { GET: 'GET', POST: 'POST', PUT: 'PUT', PATCH: 'PATCH', DELETE: 'DELETE' };

const TABLES = {
  small: { title: '12 routes', file: 'small-routes.txt', prefixes: [''] },
  github: { title: 'GitHub', file: 'github-routes.txt', prefixes: [''] },
  tenfold: {
    title: 'ten times GitHub',
    file: 'github-routes.txt',
    prefixes: Array.from({ length: 10 }, (_, version) => `/v${version}`),
  },
};

export function titleOf(table) {
  return TABLES[table].title;
}

/** The routes of a table. `pattern` is written with `{name}`, `colonPattern` with `:name`. */
export function routesOf(table) {
  const { file, prefixes } = TABLES[table];
  const lines = readFileSync(new URL(`../data/${file}`, import.meta.url), 'utf8')
    .trim()
    .split('\n');
  return prefixes
    .flatMap((prefix) => lines.map((line) => [prefix, ...line.split(' ')]))
    .map(([prefix, method, path], index) => {
      const pattern = path === '/' ? prefix || path : prefix + path;
      return {
        index,
        name: `route.${index}`,
        method: METHODS[method],
        verb: method.toLowerCase(),
        pattern,
        colonPattern: pattern.replace(PARAMETER, ':$1'),
        keys: Array.from(pattern.matchAll(PARAMETER), ([, key]) => key),
        hasMixedSegment: /[^/]\{|\}[^/]/.test(pattern),
      };
    });
}

const WORDS = ['octocat', 'hello-world', 'nodejs', 'main', 'left-pad', 'a', 'typescript-eslint', 'Lux_Air', 'docs'];
const NEEDS_ESCAPES = ['café', 'two words', 'feature/login', '東京'];

/**
 * Requests for the routes in a shuffled order, each route equally often, with the answer that each must get.
 * One in `escapeEvery` has a percent-escaped value. A route with a mixed segment gets none: not every peer has them.
 */
export function samplesOf(routes, count, { escapeEvery = 50 } = {}) {
  const random = new Random();
  const usable = routes.filter((route) => !route.hasMixedSegment);
  const order = [];
  while (order.length < count) order.push(...random.shuffled(usable));

  return order.slice(0, count).map((route, position) => {
    const params = {};
    for (const key of route.keys) {
      const isNumber = /(?:^|_)(?:id|number)$/.test(key);
      params[key] = isNumber ? String(1 + random.below(9_999_999)) : random.pick(WORDS) + random.below(1000);
    }
    if (route.keys.length > 0 && position % escapeEvery === 0) {
      params[random.pick(route.keys)] = random.pick(NEEDS_ESCAPES);
    }
    const path = route.pattern.replace(PARAMETER, (_, key) => encodeURIComponent(params[key]));
    return { route, method: route.method, path, params };
  });
}
