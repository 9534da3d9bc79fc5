import { createRequire } from 'node:module';

/** Loads a dependency the first time that synchronous code needs it, which keeps it out of the app's start-up. */
export function onDemand<Module>(name: string): () => Module {
  let loaded: Module | undefined;
  return () => (loaded ??= createRequire(import.meta.url)(name) as Module);
}
