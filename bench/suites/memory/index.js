import { inTempFolder } from '../../harness/temp-folder.js';
import { brotliBombs, faultyLists } from './bombs.js';
import { eventStreams } from './event-streams.js';
import { flowFlood, pageFlood } from './floods.js';
import { pruning } from './pruning.js';
import { largeDownload, largeUpload } from './transfers.js';

const CASES = {
  'Rise in resident memory, 1 GB download': largeDownload,
  'Rise in resident memory, 100 MB upload': largeUpload,
  'Peak resident memory, 40 Brotli bombs at once': brotliBombs,
  'Peak resident memory, lists of faulty items against a zod schema': faultyLists,
  'Distinct URLs through a Flow table with a cached part handler': flowFlood,
  'Distinct query strings at the page cache': pageFlood,
  'Left behind by 2,000 open event streams': eventStreams,
  'Pruning 100,000 expired sessions from the file store': pruning,
};

export async function* run({ wants }) {
  for (const [title, measure] of Object.entries(CASES)) {
    if (wants(title)) yield { title, rows: await inTempFolder(measure) };
  }
}
