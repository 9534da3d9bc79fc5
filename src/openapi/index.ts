export type { OpenApiDocument, OpenApiOperation, OpenApiParameter, OpenApiServer } from './document.js';
export { type OpenApiOptions, openapi } from './openapi.js';
