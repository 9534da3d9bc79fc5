import type { JsonSchema } from '../forms/json-schema.js';

/** The methods that OpenAPI 3.1 has a field for. */
export const OPERATION_METHODS = ['get', 'head', 'post', 'put', 'patch', 'delete', 'options', 'trace'] as const;
export type OperationMethod = (typeof OPERATION_METHODS)[number];

export type Content = Record<string, { schema: JsonSchema }>;

/** A base URL of the API. */
export interface OpenApiServer {
  url: string;
  description?: string;
  variables?: Record<string, { default: string; enum?: string[]; description?: string }>;
}

/** A parameter in the path or the query of an operation. */
export interface OpenApiParameter {
  name: string;
  in: 'path' | 'query' | 'header' | 'cookie';
  required?: boolean;
  description?: string;
  style?: string;
  explode?: boolean;
  schema?: JsonSchema;
}

/** One method of one path. */
export interface OpenApiOperation {
  operationId?: string;
  summary?: string;
  description?: string;
  tags?: string[];
  deprecated?: boolean;
  servers?: OpenApiServer[];
  parameters?: OpenApiParameter[];
  requestBody?: { required?: boolean; content: Content };
  security?: Record<string, string[]>[];
  responses: Record<string, { description: string; content?: Content }>;
  /** The other routes with this path and method, which OpenAPI cannot tell apart. */
  'x-alternatives'?: OpenApiOperation[];
}

/** An OpenAPI 3.1 document: plain data, fit for JSON. */
export interface OpenApiDocument {
  openapi: '3.1.0';
  info: { title: string; version: string; description?: string };
  servers?: OpenApiServer[];
  paths: Record<string, Partial<Record<OperationMethod, OpenApiOperation>>>;
  components: {
    schemas: Record<string, JsonSchema>;
    securitySchemes?: Record<string, { type: string; scheme: string; bearerFormat?: string }>;
  };
}
