// Synchronous code needs these, but most apps can start without them. The file is CommonJS so that each can be loaded on
// first use by a plain `require`, which bundlers follow.

function once<Module>(load: () => Module): () => Module {
  let loaded: Module | undefined;
  return () => (loaded ??= load());
}

const onDemand = {
  cookie: once<typeof import('cookie')>(() => require('cookie')),
  // An `import` of these two evaluates every lazy member that they have, which takes longer than loading the router.
  crypto: once(() => process.getBuiltinModule('node:crypto')),
  http: once(() => process.getBuiltinModule('node:http')),
  mimeTypes: once<typeof import('mime-types')>(() => require('mime-types')),
  negotiator: once<typeof import('negotiator')>(() => require('negotiator')),
  tinyglobby: once<typeof import('tinyglobby')>(() => require('tinyglobby')),
};

export = onDemand;
