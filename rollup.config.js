// The second step of the build. Node takes over half a millisecond to load each module, so the hundred or so that a
// router needs are joined into a few. The code stays as the compiler wrote it.
import { readFileSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';

const COMPILED = 'dist/.compiled';
const ON_DEMAND = 'src/common/on-demand.cjs';

const { exports, bin } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = [...Object.values(exports), ...Object.values(bin)].flatMap(
  (path) => /dist\/(.*)\.js$/.exec(path)?.[1] ?? [],
);

export default {
  input: Object.fromEntries(entries.map((name) => [name, `${COMPILED}/${name}.js`])),
  external: (id) => !/^[./]|^dist\/|^\w:/.test(id) || id.endsWith('.cjs'),
  output: {
    dir: 'dist',
    // Two folders down, like the file that tells the library's stack frames from the user's.
    chunkFileNames: 'src/chunks/[name].js',
    minifyInternalExports: false,
    hoistTransitiveImports: false,
    generatedCode: 'es2015',
  },
  onwarn(warning) {
    throw new Error(warning.message);
  },
  plugins: [
    {
      name: 'finish',
      generateBundle() {
        this.emitFile({ type: 'asset', fileName: ON_DEMAND, source: readFileSync(resolve(COMPILED, ON_DEMAND)) });
      },
      writeBundle: () => rmSync(COMPILED, { recursive: true }),
    },
  ],
};
