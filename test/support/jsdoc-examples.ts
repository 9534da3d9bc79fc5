import { join } from 'node:path';
import { compilerOptions, type Entry } from '../../scripts/reference/api.js';
import { ts } from '../../scripts/reference/typescript.js';
import { ROOT } from './project.js';

/** The variables that examples use without declaring them. Any other unknown name stands for the user's own code. */
const VARIABLES = {
  request: "import('bothways').HttpRequest<any, any>",
  response: "import('bothways').HttpResponse",
  session: "import('bothways').Session",
  client: "import('bothways/testing').TestClient",
  f3: "import('bothways/fat-free').FatFree",
  l: "import('bothways/luminova').Luminova",
  table: "import('bothways/flow').FlowTable",
};

/** The compiler's complaints about a fragment: unknown names and modules, and `return` outside a function. */
const IGNORED = new Set([1108, 2304, 2307, 2552, 2582, 2593, 18004]);

interface Example {
  code: string;
  source: string;
  entry: string;
}

/** Type-checks each example as a module that imports the whole API, and returns a line for each problem. */
export function checkExamples(examples: Example[], entries: Entry[]): string[] {
  const files = new Map(examples.map((one, index) => [join(ROOT, `example-${index}.ts`), one]));
  const options = { ...compilerOptions(), noImplicitAny: false, verbatimModuleSyntax: false };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => (files.has(path) ? moduleOf(files.get(path)!, entries) : ts.sys.readFile(path));
  const program = ts.createProgram({ rootNames: [...files.keys()], options, host });
  return [...files].flatMap(([path, { source }]) => {
    const file = program.getSourceFile(path);
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]
      .filter(({ code }) => !IGNORED.has(code))
      .map(({ messageText }) => `${source}: ${ts.flattenDiagnosticMessageText(messageText, '\n  ')}`);
  });
}

function moduleOf({ code, entry }: Example, entries: Entry[]): string {
  const lines = new Map<string, string>();
  for (const { name: path, exports } of entries) {
    for (const { name } of exports) lines.set(name, `import { ${name} } from '${path}';`);
  }
  const host = /koa|node/.test(entry) ? entry : 'bothways/express';
  lines.set('Router', `import { Router } from '${host}';`);
  // Unless it decorates something, `Post` is the user's model.
  if (!code.includes('@Post')) lines.delete('Post');
  const response = entry === 'bothways/testing' ? `import('${entry}').TestResponse` : VARIABLES.response;
  for (const [name, type] of Object.entries({ ...VARIABLES, response, router: `import('${host}').Router` })) {
    if (!new RegExp(`(?<![.\\w])${name}\\(`).test(code)) lines.set(name, `declare const ${name}: ${type};`);
  }
  const isDeclared = (name: string) =>
    new RegExp(
      `^(export )?(const|let|class|function|type|interface) ${name}\\b|^import .*\\b${name}\\b.* from`,
      'm',
    ).test(code);
  const needed = [...lines].filter(([name]) => code.includes(name) && !isDeclared(name));
  // An augmentation would change the types of every other example.
  const body = code.replace(/declare module '.*?'/g, 'declare namespace augmented');
  return [...needed.map(([, line]) => line), body, 'export {};'].join('\n');
}
