import { expose } from '../../harness/expose.js';
import { listen } from '../../harness/listen.js';
import { cpuTime } from '../../harness/stopwatch.js';
import { routesOf } from '../../harness/tables.js';
import { hostRouter } from './apps.js';

const answer = ({ index }, params) => ({ index, params });

expose({
  serve: async (name, table, host) =>
    listen((await hostRouter(host, name === 'indexed', routesOf(table), answer)).listener),
  cpuTime,
});
