/** A part of a reference page. */
export interface Subject {
  title: string;
  /** Matches the source files whose exports belong here. The first subject that matches wins. */
  files: RegExp;
  /** The pages of the manual that explain it. */
  guides: string[];
}

/** What each entry is for, and its guides. */
export const ENTRIES: Record<string, { summary: string; guides: string[] }> = {
  bothways: { summary: 'Everything that does not depend on a host framework.', guides: [] },
  'bothways/koa': { summary: 'The router for a Koa app.', guides: ['hosts', 'existing-routes'] },
  'bothways/express': { summary: 'The router for an Express app.', guides: ['hosts', 'existing-routes'] },
  'bothways/node': { summary: 'The router for a plain `node:http` server.', guides: ['hosts'] },
  'bothways/testing': { summary: 'The test client.', guides: ['testing'] },
  'bothways/stores': {
    summary: "Stores for sessions, cached pages and Flow's path mappings.",
    guides: ['sessions', 'page-cache', 'stored-formats'],
  },
  'bothways/jwt': { summary: 'Authentication with JWT bearer tokens.', guides: ['jwt'] },
  'bothways/flow': { summary: "Routes in Neos Flow's format.", guides: ['flow'] },
  'bothways/fat-free': { summary: "Routes in Fat-Free's format.", guides: ['fat-free'] },
  'bothways/luminova': { summary: "Routes in Luminova's format.", guides: ['luminova'] },
  'bothways/openapi': { summary: 'The OpenAPI document of a router.', guides: ['openapi'] },
};

/** The main entry is too large for one list, so its page is divided by subject. */
export const SUBJECTS: Subject[] = [
  {
    title: 'Routers and routes',
    files:
      /routing\/(router|group|register|route-options|listing|verb-types)|pattern\/(infer|param)|http\/(route|memory)/,
    guides: ['routes', 'links'],
  },
  { title: 'Requests', files: /http\/(request|body|limits)/, guides: ['input'] },
  {
    title: 'Responses',
    files: /http\/(response|redirects|html|cookies|files|sse|event)/,
    guides: ['responses', 'files', 'events'],
  },
  {
    title: 'Middleware and guards',
    files: /http\/(middleware|guard|security)|scope-definition/,
    guides: ['middleware'],
  },
  { title: 'Controllers and decorators', files: /controllers\/|decorators\/|common\/token/, guides: ['controllers'] },
  { title: 'Forms and validation', files: /forms\//, guides: ['forms', 'validation'] },
  { title: 'Sessions', files: /session\//, guides: ['sessions'] },
  { title: 'Page cache', files: /cache\//, guides: ['page-cache'] },
  { title: 'Errors', files: /error/, guides: ['errors'] },
  { title: 'Other types', files: /./, guides: [] },
];
