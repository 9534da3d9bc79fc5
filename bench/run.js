import { existsSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { distFolder, urlOf } from './harness/bothways.js';
import { stopSubprocesses } from './harness/processes.js';
import { environment, formatEnvironment, formatResult } from './harness/report.js';

const SPEED = [
  'lookup',
  'start-up',
  'uri',
  'import',
  'slow-paths',
  'parsers',
  'requests',
  'real-work',
  'sessions',
  'adopted',
  'flow',
];
const LONG = ['memory', 'types', 'soak'];

const USAGE = `Usage: npm run bench -- [suite...] [options]

Suites
  ${SPEED.join(', ')} (the default)
  ${LONG.join(', ')} (long); all

Options
  --only TEXT  Only the cases whose title holds this text, such as "github" or "koa, 12"
  --quick      Fewer rounds, and only the peers that a target names
  --count N    Requests for each host in the soak (500000)
  --json       One JSON document in place of the tables`;

function refuse(message) {
  console.error(`${message}\n\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const flag = { type: 'boolean', default: false };
  try {
    return parseArgs({
      allowPositionals: true,
      options: {
        only: { type: 'string', default: '' },
        count: { type: 'string', default: '500000' },
        quick: flag,
        json: flag,
        help: flag,
      },
    });
  } catch (error) {
    return refuse(error.message);
  }
}

const { values, positionals } = readArguments();
if (values.help) {
  console.log(USAGE);
  process.exit();
}
const suites = new Set(positionals.flatMap((name) => (name === 'all' ? [...SPEED, ...LONG] : name)));
for (const name of suites) if (![...SPEED, ...LONG].includes(name)) refuse(`There is no suite "${name}".`);
if (!/^[1-9]\d*$/.test(values.count)) refuse(`--count takes a whole number, not "${values.count}".`);
if (!existsSync(new URL(urlOf('bothways')))) refuse(`There is no build in ${distFolder}. Run npm run build.`);

// Unlike the default, this runs the handlers that remove temporary folders.
process.once('SIGINT', () => process.exit(130));

const options = {
  quick: values.quick,
  count: Number(values.count),
  wants: (title) => title.toLowerCase().includes(values.only.toLowerCase()),
};
const report = { environment: environment(), quick: values.quick, results: [], failures: [] };
const print = values.json ? () => {} : console.log;

print(formatEnvironment(report.environment));
print('A ratio is that of bothways to the row: the median of paired rounds, then their middle half.\n');
for (const suite of suites.size > 0 ? suites : SPEED) {
  try {
    const { run } = await import(`./suites/${suite}/index.js`);
    for await (const result of run(options)) {
      report.results.push({ suite, ...result });
      print(formatResult(result));
    }
  } catch (error) {
    report.failures.push({ suite, message: error.message });
    console.error(`The ${suite} suite failed:`, error);
  } finally {
    await stopSubprocesses();
  }
}
if (report.results.length + report.failures.length === 0) refuse(`No case has "${values.only}" in its title.`);

const judged = report.results.flatMap(({ title, rows }) =>
  rows.filter((row) => row.target).map((row) => ({ title, ...row })),
);
const missed = judged.filter((row) => !row.met);
print(`${judged.length - missed.length} of ${judged.length} targets met.`);
for (const { title, name } of missed) print(`  Missed: ${title}: ${name.replace(/ +/g, ' ')}`);
if (report.failures.length > 0) print(`  Failed: ${report.failures.map(({ suite }) => suite).join(', ')}`);
if (values.json) console.log(JSON.stringify(report, null, 2));
process.exitCode = missed.length + report.failures.length > 0 ? 1 : 0;
