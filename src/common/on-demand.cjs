// Synchronous code needs these, but most apps can start without them. This file is CommonJS so that each can be loaded on
// first use by a plain `require`, which bundlers follow; and JavaScript, because tsx cannot run such a file in TypeScript.

/**
 * @template Module
 * @param {() => Module} load
 */
function once(load) {
  /** @type {Module | undefined} */
  let loaded;
  return () => (loaded ??= load());
}

module.exports = {
  cookie: once(() => require('cookie')),
  // An `import` of these two evaluates every lazy member that they have, which takes longer than loading the router.
  crypto: once(() => process.getBuiltinModule('node:crypto')),
  http: once(() => process.getBuiltinModule('node:http')),
  mimeTypes: once(() => require('mime-types')),
  negotiator: once(() => require('negotiator')),
  tinyglobby: once(() => require('tinyglobby')),
};
