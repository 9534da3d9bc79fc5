import type { JsonSchema } from '../forms/json-schema.js';
import type { SecurityScheme } from '../http/security.js';

/** The methods that OpenAPI 3.1 has a field for. */
export const OPERATION_METHODS = ['get', 'head', 'post', 'put', 'patch', 'delete', 'options', 'trace'] as const;
export type OperationMethod = (typeof OPERATION_METHODS)[number];

/** How the fields of a form are written, for those where OpenAPI's default would not do. */
export type Encoding = Record<string, { style: 'form' | 'deepObject'; explode: true }>;

/** The schemas of a request's or a response's body, by media type. */
export type Content = Record<string, { schema: JsonSchema; encoding?: Encoding }>;

/** A base URL of the API: the Server Object of OpenAPI. */
export interface OpenApiServer {
  /** The base URL. It may contain `{name}` placeholders, which `variables` defines. */
  url: string;
  /** A description of the server, such as `'Staging'`. */
  description?: string;
  /** The default and the allowed values of each placeholder in `url`. */
  variables?: Record<string, { default: string; enum?: string[]; description?: string }>;
}

/** A path, query, header or cookie parameter of an operation: the Parameter Object of OpenAPI. */
export interface OpenApiParameter {
  /** The parameter's name. For a path parameter, it matches a `{name}` in the path template. */
  name: string;
  /** The part of the request that carries the parameter. */
  in: 'path' | 'query' | 'header' | 'cookie';
  /** Whether a request must include the parameter. Always `true` for path parameters. */
  required?: boolean;
  /** A description of the parameter. */
  description?: string;
  /** How the value is serialized. Objects in the query get `'deepObject'`, as in `filter[from]=ZRH`. */
  style?: string;
  /** Whether each property or item is sent as a separate parameter. `true` for objects in the query. */
  explode?: boolean;
  /** The JSON Schema of the value. */
  schema?: JsonSchema;
}

/** One HTTP method on one path: the Operation Object of OpenAPI. A route adds fields with `meta.openapi`. */
export interface OpenApiOperation {
  /**
   * A unique ID. Defaults to the route's name, plus `.method` if the route has several methods, plus a number if that
   * ID is taken.
   */
  operationId?: string;
  /** A one-line summary. For a Flow route, it defaults to the route's name. */
  summary?: string;
  /** A longer description, from `meta.openapi`. */
  description?: string;
  /** The tags that documentation tools group operations by, from `meta.openapi`. */
  tags?: string[];
  /** Whether clients should stop using the operation, from `meta.openapi`. */
  deprecated?: boolean;
  /** Overrides the document's `servers` for a route that has its own `host` or `scheme`. */
  servers?: OpenApiServer[];
  /** The path, query and header parameters, merged with those in `meta.openapi`. */
  parameters?: OpenApiParameter[];
  /** The body of a POST, PUT or PATCH request by media type, from the route's `validate` and `uploads`. */
  requestBody?: { required?: boolean; content: Content };
  /** The schemes and scopes that the route's guards require. `meta.openapi` can replace them. */
  security?: Record<string, string[]>[];
  /** The responses by status code or range, such as `'404'` or `'2XX'`, merged with those in `meta.openapi`. */
  responses: Record<string, { description: string; content?: Content }>;
  /**
   * The operations of other routes with the same path and method. OpenAPI allows only one, and cannot tell routes apart
   * by a constraint or a host.
   */
  'x-alternatives'?: OpenApiOperation[];
}

/** The OpenAPI 3.1 document that `openapi()` returns. It is plain data, ready for `JSON.stringify`. */
export interface OpenApiDocument {
  /** The version of the OpenAPI specification. */
  openapi: '3.1.0';
  /** The API's title, version and description, from the options of `openapi()`. */
  info: { title: string; version: string; description?: string };
  /** The base URLs of the API, from the `servers` option or the router's `baseUrl`. */
  servers?: OpenApiServer[];
  /** The operations by path template, such as `/flights/{id}`, and then by lowercase method. */
  paths: Record<string, Partial<Record<OperationMethod, OpenApiOperation>>>;
  /** Definitions that the operations share. */
  components: {
    /** The schemas that operations refer to with `$ref`, by name. */
    schemas: Record<string, JsonSchema>;
    /** The schemes of the described routes' guards, and those of the `securitySchemes` option, by name. */
    securitySchemes?: Record<string, SecurityScheme>;
  };
}
