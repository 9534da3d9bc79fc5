import { AssertionError } from 'node:assert';
import { BothwaysError } from '../../src/common/errors.js';
import type { TestResponse } from './test-response.js';

type Body = string | RegExp | object;

/** The arguments of supertest's `expect`, without the completion callback. */
export type Expectation =
  | [check: (response: TestResponse) => unknown]
  | [status: number | readonly number[], body?: Body]
  | [header: string, value: string | number | RegExp]
  | [body: Body];

export function assertionFor([first, ...rest]: Expectation): (response: TestResponse) => void {
  const [second] = rest as [Body | number | undefined];
  if (rest.some((one) => typeof one === 'function')) {
    throw new BothwaysError('E_INVALID_REQUEST', 'expect() takes no callback. Await the request instead.');
  }
  return (response) => {
    if (typeof first === 'function') {
      const outcome: unknown = first(response);
      if (outcome instanceof Error) throw outcome;
      if (outcome === false) throw new AssertionError({ message: `The response does not pass ${String(first)}` });
    } else if (typeof first === 'number' || isStatusList(first)) {
      const statuses = [first].flat();
      response.assertStatus(statuses.includes(response.status) ? response.status : statuses[0]!);
      if (second !== undefined) assertBody(response, second as Body);
    } else if (typeof first === 'string' && second !== undefined) {
      response.assertHasHeader(first, second instanceof RegExp ? second : String(second as string));
    } else {
      assertBody(response, first);
    }
  };
}

function isStatusList(value: unknown): value is number[] {
  return Array.isArray(value) && value.length > 0 && value.every((item) => typeof item === 'number');
}

function assertBody(response: TestResponse, body: Body): void {
  if (typeof body === 'string' || body instanceof RegExp) response.assertText(body);
  else response.assertJson(body);
}
