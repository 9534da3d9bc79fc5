import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from './support/project.js';

// The public API. A name may be added, but once released it may never go: programs depend on it.
const EXPORTS: Record<string, { values: string; types: string }> = {
  '.': {
    values: `
      back BothwaysError Connect created Delete discover download file form Get guard Head html HttpError
      HttpMiddleware HttpRequest HttpResponse invalid IsBindingValue negotiate noContent notFound ok Options Patch
      PatternError Post Prefix Priority Put redirect respond ResponseProcessor routeDecorator Router serverError
      Session SkipDiscovery sse Stateless Trace UploadedFile VerifyCsrf view WithMiddleware WithoutMiddleware
      WithPriority`,
    types: `
      AfterHook AnyRequest AnyRoute AnyRouter BareDecorator BeforeHook Binding ClearCacheOptions Container
      CookieOptions CsrfOptions Decorator DiscoverOptions DispatchRequest Duration EndSessionsOptions ErrorHandler
      Fields FieldValue FileOptions Form FormOptions FormTemplates GroupOptions Guard Guarded GuardOptions Handler
      Html HttpErrorOptions LimitOptions MatchOptions Middleware MiddlewareFunction MiddlewareOptions Next ParamsOf
      ParamTypeDefinition ParamTypes Processor ProcessorFunction RequestState ResponseSchemas Route RouteCacheOptions
      RouteDraft RouteGroup RouteInfo RouteMatch RouteNames RouteOptions RouterCacheOptions RouterOptions
      SecurityScheme ServerSentEvent SessionCookieOptions SessionOptions SigningOptions Size SseOptions Token
      TypedResponse UploadedFiles UploadOption UriOptions UriTarget ValidationOptions VerbDecorator ViewRenderer`,
  },
  './koa': {
    values: 'fromKoa Router',
    types: 'AdoptOptions KoaWithMiddleware WithOptions WrappedMiddleware',
  },
  './express': {
    values: 'fromExpress Router',
    types: 'AdoptOptions ExpressWithMiddleware WithOptions WrappedMiddleware',
  },
  './node': {
    values: 'Router',
    types: '',
  },
  './testing': {
    values: 'testClient',
    types: 'EventReader Expected ReceivedEvent TestClient TestClientOptions TestRequest TestResponse',
  },
  './stores': {
    values: `
      fileCache filePathMappings fileSessions hostSessions memoryCache memoryPathMappings memorySessions redisCache
      redisSessions sqlPathMappings sqlSessions`,
    types: `
      CacheEntryOptions CacheStore FileCacheOptions FilePathMappingsOptions FileSessionsOptions HostSessions
      MappingScope MemoryCacheOptions PathMapping PathMappingStore RedisCacheOptions RedisSessionsOptions SessionStore
      SqlPathMappingsOptions SqlPathMappingStore SqlSessionsOptions SqlSessionStore StoredSession`,
  },
  './jwt': {
    values: 'bearerAuth',
    types: 'BearerAuthOptions Claims JwtAlgorithm JwtKey KeyLookup TokenHeader',
  },
  './flow': {
    values: 'DynamicRoutePart flow MatchResult ResolveResult RouteParameters RouteTags UriConstraints uriFor',
    types: `
      FlowMatch FlowMatchOptions FlowOptions FlowResolveOptions FlowRoute FlowRoutePart FlowSubRoutes FlowTable
      FlowUriOptions ObjectType RouteValues`,
  },
  './fat-free': {
    values: 'fatFree',
    types: `
      Classes FatFree FatFreeConfigOptions FatFreeHandler FatFreeMapOptions FatFreeOptions FatFreeRouteOptions
      TokenValues`,
  },
  './luminova': {
    values: 'ANY_METHODS luminova Segments STATUS_ERROR STATUS_SILENCE STATUS_SUCCESS trigger',
    types: 'Classes Luminova LuminovaBindOptions LuminovaCallback LuminovaOptions',
  },
  './openapi': {
    values: 'openapi',
    types: 'OpenApiDocument OpenApiOperation OpenApiOptions OpenApiParameter OpenApiServer',
  },
};

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const sourceOf = (path: string) => path.replace('dist/', '').replace(/\.js$/, '.ts');

/** An entry file only re-exports. */
function exportsOf(entry: string) {
  const file = join(ROOT, sourceOf(manifest.exports[entry]));
  return [...readFileSync(file, 'utf8').matchAll(/export (type )?\{([^}]*)\} from '(.*)';/g)].flatMap(
    ([, allTypes, names, from]) =>
      [...names!.matchAll(/(type )?(\w+)/g)].map(([, type, name]) => ({
        name: name!,
        isType: Boolean(allTypes ?? type),
        file: join(dirname(file), sourceOf(from!)),
      })),
  );
}

describe('the public API', () => {
  it('has these entries', () => {
    assert.deepEqual(Object.keys(manifest.exports), [...Object.keys(EXPORTS), './package.json']);
  });

  for (const [entry, { values, types }] of Object.entries(EXPORTS)) {
    const specifier = `bothways${entry.slice(1)}`;
    const words = (text: string) => text.match(/\w+/g)?.sort() ?? [];

    it(`of ${specifier} is exactly its list`, async () => {
      assert.deepEqual(Object.keys(await import(specifier)).sort(), words(values));
      assert.deepEqual(
        exportsOf(entry)
          .flatMap(({ name, isType }) => (isType ? name : []))
          .sort(),
        words(types),
      );
    });

    it(`of ${specifier} has a JSDoc on each name`, () => {
      const bare = exportsOf(entry).filter(
        ({ name, file }) => !new RegExp(`\\*/\\nexport [a-z ]+ ${name}\\b`).test(readFileSync(file, 'utf8')),
      );
      assert.deepEqual(
        bare.map(({ name }) => name),
        [],
      );
    });
  }
});
