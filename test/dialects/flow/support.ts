import assert from 'node:assert/strict';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Router } from 'bothways';
import { type FlowOptions, flow } from 'bothways/flow';
import { memoryPathMappings } from 'bothways/stores';
import { afterTest } from '../../support/hosts.js';
import { ownFolder } from '../../support/services.js';

/** The route values of an action in the package My.Demo. */
export function target(controller: string, action?: string, more = {}) {
  return { '@package': 'My.Demo', '@controller': controller, ...(action && { '@action': action }), ...more };
}

export function tableOf(routes, options: FlowOptions = {}, router = new Router()) {
  return flow(router, { routes, pathMappings: memoryPathMappings(), ...options });
}

export async function valuesAt(table, path: string, options?) {
  return (await table.match(path, options))?.values ?? null;
}

/** Writes an app. `A:Routes.yaml` is a file of the package A, and a name without a colon one of the app itself. */
export async function appOf(files: Record<string, string | Buffer>) {
  const root = await ownFolder();
  const packages = {};
  for (const [name, content] of Object.entries(files)) {
    const [file, key] = name.split(':').reverse();
    if (key) packages[key] = join(root, key);
    const path = join(root, key ?? '', 'Configuration', file);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, content);
  }
  return { root, packages };
}

export async function load(files: Record<string, string | Buffer>, options: FlowOptions = {}) {
  return flow(new Router(), { ...(await appOf(files)), context: '', ...options });
}

export function patternsOf(table): string[] {
  return table.routes.map(({ uriPattern }) => uriPattern);
}

export function refuses(work: Promise<unknown>, code: string, ...messages: RegExp[]) {
  return assert.rejects(work, (error: Error & { code: string }) => {
    assert.equal(error.code, code, error.stack);
    for (const message of messages) assert.match(error.message, message);
    return true;
  });
}

/** Collects warnings until the current test ends, and keeps them off the screen. */
export function warnings(): string[] {
  const seen: string[] = [];
  const original = Object.getOwnPropertyDescriptor(process, 'emitWarning')!;
  process.emitWarning = (message) => seen.push(String(message));
  afterTest(() => Object.defineProperty(process, 'emitWarning', original));
  return seen;
}
