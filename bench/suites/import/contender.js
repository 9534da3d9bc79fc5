import { expose } from '../../harness/expose.js';

expose({
  async measure(specifier, name) {
    const start = performance.now();
    const module = await import(specifier);
    const elapsed = performance.now() - start;
    if (typeof module[name] !== 'function') throw new Error(`${specifier} does not export ${name}.`);
    return elapsed;
  },
});
