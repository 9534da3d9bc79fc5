/** A Router property that holds `'koa'` or `'express'`, so that the test client can build the matching app. */
export const HOST = Symbol.for('bothways.host');

/** A callback that the test client sets on the node:http request, to receive the HttpResponse before it is sent. */
export const ON_RESPONSE = Symbol.for('bothways.onResponse');
