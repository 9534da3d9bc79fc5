// The project compiles with TypeScript 7, which has no stable API. `npm test` installs TypeScript 5.9, which has one.
export { default as ts } from '../../test/tools/node_modules/typescript/lib/typescript.js';
