// Lazy loaders for modules that synchronous code needs but most apps can start without. This file is CommonJS so that
// it can use a plain `require`, which bundlers follow. It is JavaScript because tsx cannot run it as TypeScript.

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
  // Importing these two would evaluate all their lazy getters, which takes longer than loading the whole router.
  crypto: once(() => process.getBuiltinModule('node:crypto')),
  http: once(() => process.getBuiltinModule('node:http')),
  mimeTypes: once(() => require('mime-types')),
  negotiator: once(() => require('negotiator')),
  tinyglobby: once(() => require('tinyglobby')),
};
