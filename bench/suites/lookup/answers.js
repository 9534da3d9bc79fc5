import assert from 'node:assert/strict';

/** Throws unless the router gives this sample's route and decoded values. */
export function checkAnswer(router, { route, method, path, params }, found = router.find(method, path)) {
  assert.ok(found && router.routeOf(found) === router.ids[route.index], `${method} ${path} missed ${route.pattern}`);
  assert.deepEqual({ ...router.paramsOf(found, path) }, params);
}
