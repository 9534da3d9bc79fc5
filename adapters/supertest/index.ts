export { type TestClient, type TestClientOptions, testClient } from './client.js';
export type { EventReader, ReceivedEvent } from './event-reader.js';
export type { Expected } from './expected.js';
export type { TestRequest } from './test-request.js';
export type { TestResponse } from './test-response.js';
