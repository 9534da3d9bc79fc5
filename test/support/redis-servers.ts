import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { freePorts } from './ports.js';

export const HOST = '127.0.0.1';
const SLOTS = 16_384;

export interface RedisServer {
  port: number;
  url: string;
  /** A connection without options, for looking at what the server holds. */
  admin: Redis;
}

/** Skips the enclosing `describe` without the program. With BOTHWAYS_REQUIRE_SERVICES=1 it fails instead. */
export function needsRedisProgram(): void {
  before(function () {
    if (spawnSync('redis-server', ['--version']).status === 0) return;
    if (process.env.BOTHWAYS_REQUIRE_SERVICES === '1') throw new Error('redis-server is not on the PATH.');
    console.warn('Skipped: redis-server is not on the PATH.');
    this.skip();
  });
}

/** Polls, because Redis has no event for a change of its own state. */
export async function until(what: string, isSo: () => Promise<unknown>): Promise<void> {
  const deadline = performance.now() + 25_000;
  while (!(await isSo())) {
    if (performance.now() > deadline) throw new Error(`Gave up waiting until ${what}.`);
    await setTimeout(20);
  }
}

/** Redis processes on loopback. `stop` ends those that this object has started. */
export class RedisServers {
  readonly #stops: (() => Promise<unknown>)[] = [];

  /** `settings` are lines of redis.conf. */
  async single(settings: string[] = [], flags: string[] = []): Promise<RedisServer> {
    const [port, busPort] = await freePorts(2);
    const folder = await mkdtemp(join(tmpdir(), 'bothways-redis-'));
    const bus = settings.includes('cluster-enabled yes') ? [`cluster-port ${busPort}`] : [];
    const file = join(folder, 'redis.conf');
    await writeFile(file, [`port ${port}`, `bind ${HOST}`, ...bus, ...settings, ''].join('\n'));
    const defaults = flags.length > 0 ? [] : ['--save', '', '--repl-diskless-sync-delay', '0'];
    const child = spawn('redis-server', [file, ...flags, ...defaults], { cwd: folder });
    const kill = () => child.kill('SIGKILL');
    const exited = once(child, 'exit');
    const admin = new Redis({ host: HOST, port, lazyConnect: true }).on('error', () => {});
    process.once('exit', kill);
    this.#stops.push(async () => {
      admin.disconnect();
      process.off('exit', kill);
      kill();
      await exited;
      await rm(folder, { recursive: true, force: true });
    });
    await readiness(child);
    return { port, url: `redis://${HOST}:${port}`, admin };
  }

  /** Two masters with half of the slots each. */
  async cluster(): Promise<RedisServer[]> {
    const nodes = [await this.single(['cluster-enabled yes']), await this.single(['cluster-enabled yes'])];
    for (const [index, { admin }] of nodes.entries()) {
      await admin.call('CLUSTER', 'ADDSLOTSRANGE', (index * SLOTS) / 2, ((index + 1) * SLOTS) / 2 - 1);
      await admin.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    }
    const busPort = /@(\d+)/.exec(String(await nodes[1].admin.call('CLUSTER', 'NODES')))![1];
    await nodes[0].admin.call('CLUSTER', 'MEET', HOST, nodes[1].port, busPort);
    for (const { admin } of nodes)
      await until('the cluster is up', async () => String(await admin.call('CLUSTER', 'INFO')).includes('state:ok'));
    return nodes;
  }

  /** A master named `main`, its replica, and one Sentinel. */
  async sentinel(): Promise<Record<'master' | 'replica' | 'sentinel', RedisServer>> {
    const master = await this.single();
    const replica = await this.single([`replicaof ${HOST} ${master.port}`]);
    await until('the replica is in step', async () => (await replica.admin.info()).includes('link_status:up'));
    const sentinel = await this.single([`sentinel monitor main ${HOST} ${master.port} 1`], ['--sentinel']);
    await until('Sentinel knows the replica', async () => {
      const replicas = (await sentinel.admin.call('SENTINEL', 'REPLICAS', 'main')) as string[][];
      return replicas.some((fields) => fields.includes('slave') && fields.includes('ok'));
    });
    return { master, replica, sentinel };
  }

  async stop(): Promise<void> {
    await Promise.all(this.#stops.splice(0).map((stop) => stop()));
  }
}

function readiness(child: ChildProcess): Promise<void> {
  let log = '';
  return new Promise((resolve, reject) => {
    child.stderr!.on('data', (text) => (log += text));
    child.stdout!.on('data', (text) => /Ready to accept|\+monitor/.test((log += text)) && resolve());
    child.once('error', reject).once('exit', () => reject(new Error(`Redis did not start.\n${log}`)));
  });
}
