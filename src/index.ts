export type { ClearCacheOptions, RouteCacheOptions, RouterCacheOptions } from './cache/options.js';
export type { Duration } from './common/duration.js';
export { BothwaysError } from './common/errors.js';
export type { Size } from './common/size.js';
export type { Token } from './common/token.js';
export type { Binding } from './controllers/bindings.js';
export type { Container } from './controllers/container.js';
export { type CsrfOptions, VerifyCsrf } from './forms/csrf.js';
export { type FormOptions, form } from './forms/form.js';
export type { Form } from './forms/form-types.js';
export { invalid } from './forms/invalid.js';
export type { ResponseSchemas } from './forms/response-schemas.js';
export type { FormTemplates } from './forms/templates.js';
export type { ValidationOptions } from './forms/validation.js';
export type { Fields, FieldValue } from './http/body/fields.js';
export type { UploadOption } from './http/body/settings.js';
export { UploadedFile, type UploadedFiles } from './http/body/uploaded-file.js';
export type { CookieOptions } from './http/cookies.js';
export type { ServerSentEvent } from './http/event-format.js';
export { download, type FileOptions, file } from './http/files/file.js';
export { type Guard, type Guarded, type GuardOptions, guard } from './http/guard.js';
export { type Html, html } from './http/html.js';
export { HttpError, type HttpErrorOptions } from './http/http-error.js';
export type { LimitOptions } from './http/limits.js';
export type { DispatchRequest } from './http/memory-exchange.js';
export {
  HttpMiddleware,
  type Middleware,
  type MiddlewareFunction,
  type MiddlewareOptions,
  type Next,
  Priority,
  type Processor,
  type ProcessorFunction,
  ResponseProcessor,
} from './http/middleware.js';
export { back, redirect } from './http/redirects.js';
export { type AnyRequest, HttpRequest, type RequestState, type ViewRenderer } from './http/request.js';
export { HttpResponse } from './http/response.js';
export {
  created,
  negotiate,
  noContent,
  notFound,
  ok,
  respond,
  serverError,
  type TypedResponse,
  view,
} from './http/responses.js';
export type { AnyRoute, Route, RouteNames, UriOptions, UriTarget } from './http/route.js';
export type { SecurityScheme } from './http/security.js';
export { type SseOptions, sse } from './http/sse.js';
export type { ParamsOf } from './pattern/infer.js';
export type { ParamTypeDefinition, ParamTypes } from './pattern/param-types.js';
export { PatternError } from './pattern/pattern-error.js';
export {
  type BareDecorator,
  Connect,
  type Decorator,
  Delete,
  Get,
  Head,
  IsBindingValue,
  Options,
  Patch,
  Post,
  Prefix,
  Put,
  routeDecorator,
  SkipDiscovery,
  Stateless,
  Trace,
  type VerbDecorator,
  WithMiddleware,
  WithoutMiddleware,
  WithPriority,
} from './routing/decorators/decorators.js';
export { type DiscoverOptions, discover } from './routing/decorators/discover.js';
export type { RouteDraft } from './routing/decorators/metadata.js';
export type { RouteGroup } from './routing/group.js';
export type { RouteInfo } from './routing/listing.js';
export type { GroupOptions } from './routing/register.js';
export type { RouteOptions } from './routing/route-options.js';
export { type AnyRouter, type MatchOptions, type RouteMatch, Router } from './routing/router.js';
export type { RouterOptions } from './routing/router-options.js';
export type { AfterHook, BeforeHook, ErrorHandler } from './routing/table/scope-definition.js';
export type { Handler } from './routing/verb-types.js';
export type { SessionCookieOptions } from './session/cookie.js';
export { Session } from './session/session.js';
export type { EndSessionsOptions, SessionOptions } from './session/sessions.js';
export type { SigningOptions } from './uri/signing.js';
