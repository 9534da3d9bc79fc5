import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, release, totalmem, type } from 'node:os';
import { manifest } from './bothways.js';

const SIGNS = { atLeast: '≥', atMost: '≤', over: '>', under: '<' };

function readManifest(folder) {
  return JSON.parse(readFileSync(new URL(`../${folder}/package.json`, import.meta.url), 'utf8'));
}

export function environment() {
  const peers = Object.keys(readManifest('.').dependencies).map((name) => readManifest(`node_modules/${name}`));
  return {
    cpu: cpus()[0]?.model.trim() ?? process.arch,
    cores: availableParallelism(),
    memoryGB: Math.round(totalmem() / 2 ** 30),
    system: `${type()} ${release()}`,
    load: loadavg()[0],
    node: process.versions.node,
    packages: [manifest, ...peers].map(({ name, version }) => `${name} ${version}`),
  };
}

export function formatEnvironment({ cpu, cores, memoryGB, system, load, node, packages }) {
  const machine = `${cpu}, ${cores} cores, ${memoryGB} GB, ${system}, load ${load.toFixed(2)}, Node ${node}`;
  return `${machine}\n${packages.join(', ')}\n`;
}

function number(value) {
  if (Number.isInteger(value) || Math.abs(value) >= 100) return Math.round(value).toLocaleString('en');
  if (Math.abs(value) < 0.1) return value.toPrecision(2);
  return value.toFixed(Math.abs(value) >= 10 ? 1 : 2);
}

function cellsOf({ name, value, unit, ratio, ratioOf, spread, target, met }) {
  const [kind, limit] = Object.entries(target ?? {})[0] ?? [];
  return [
    name,
    number(value),
    unit,
    ratio === undefined ? '' : `${number(ratio)}x`,
    { speed: 'as fast', time: 'the time' }[ratioOf] ?? '',
    spread ? `(${spread.map(number).join(' to ')})` : '',
    target ? `target ${SIGNS[kind]} ${limit}${ratio === undefined ? ` ${unit}`.trimEnd() : 'x'}` : '',
    target ? (met ? 'met' : 'MISSED') : '',
  ];
}

export function formatResult({ title, rows, notes = [] }) {
  const table = rows.map(cellsOf);
  const widths = table[0].map((_, column) => Math.max(...table.map((cells) => cells[column].length)));
  const align = (cell, column) => {
    if (widths[column] === 0) return '';
    const isNumber = column === 1 || column === 3;
    return isNumber ? `${cell.padStart(widths[column])} ` : `${cell.padEnd(widths[column])}  `;
  };
  const lines = [...table.map((cells) => cells.map(align).join('').trimEnd()), ...notes.map((note) => `- ${note}`)];
  return `${title}\n${lines.map((line) => `  ${line}\n`).join('')}`;
}
