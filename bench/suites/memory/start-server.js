import { WITH_GC } from '../../harness/footprint.js';
import { Subprocess } from '../../harness/processes.js';

/** Starts server.js. All its files, uploads too, are in the folder. */
export async function startServer(host, folder, flags = []) {
  const options = { execArgv: [...WITH_GC, ...flags], env: { TMPDIR: folder } };
  const server = await Subprocess.start(new URL('server.js', import.meta.url), options);
  return { server, port: await server.call('serve', host, folder) };
}
