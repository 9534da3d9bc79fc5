/** On a Router: `'koa'` or `'express'`, so that the test client can build an app for it. */
export const HOST = Symbol.for('bothways.host');

/** On a request of node:http: a function that the test client has put there, to see our response before it is sent. */
export const ON_RESPONSE = Symbol.for('bothways.onResponse');
