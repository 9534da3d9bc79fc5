import { Load } from './load.js';
import { Subprocess } from './processes.js';
import { interleave, warmUp } from './rounds.js';

const SLICE = 200;

/**
 * Compares servers by their processor time for a request, in microseconds. The module exposes `serve(name, ...args)`,
 * which gives a port, and `cpuTime()`. `check(server)` tries a server's answers, and gives the requests to send it.
 */
export async function timeServers({ quick, ...options }) {
  // One process can be luckier with the optimiser than the next, by more than the margin of a target.
  const runs = [];
  for (let run = 0; run < (quick ? 1 : 3); run++) runs.push(await timeOnce(options, quick ? 11 : 7));
  return options.names.map((name, index) => ({ name, costs: runs.flatMap((series) => series[index].costs) }));
}

async function timeOnce({ module, names, args, check, connections }, rounds) {
  const servers = [];
  try {
    for (const name of names) {
      const subprocess = await Subprocess.start(module);
      const port = await subprocess.call('serve', name, ...args);
      const requests = await check({ name, port, subprocess });
      const server = { name, subprocess, requests, position: 0, load: await Load.open(port, connections) };
      servers.push(server);
      await warmUp(() => slice(server), { patience: 4, limit: 25 });
    }
    return await interleave(servers, rounds, slice);
  } finally {
    for (const { load, subprocess } of servers) {
      load.close();
      await subprocess.stop();
    }
  }
}

async function slice(server) {
  const { subprocess, load, requests } = server;
  const before = await subprocess.call('cpuTime');
  const end = performance.now() + SLICE;
  const count = await load.send(() =>
    performance.now() < end ? requests[server.position++ % requests.length] : undefined,
  );
  return ((await subprocess.call('cpuTime')) - before) / count;
}
