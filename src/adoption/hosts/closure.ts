import type { Runtime } from 'node:inspector';

// koa-mount, koa-compose and Express's `app.use(subApp)` keep what they mount in a closure, and nowhere else. Calling
// such a function to find out would run the app's middleware, so this file reads the closure instead. It uses an
// in-process inspector session, which opens no port, and only for functions that the caller has recognised.

const SLOT = Symbol.for('bothways.closure');

type Variables = Readonly<Record<string, unknown>>;

const variablesByFunction = new WeakMap<object, Variables | undefined>();

/**
 * Returns the variables that a function has captured from the function around it, or `undefined` if Node forbids
 * inspection, as its permission model does.
 */
export function closureOf(target: object): Variables | undefined {
  if (!variablesByFunction.has(target)) variablesByFunction.set(target, inspect(target));
  return variablesByFunction.get(target);
}

function inspect(target: object): Variables | undefined {
  const slot: { target: object; variables?: Variables } = { target };
  Reflect.set(globalThis, SLOT, slot);
  try {
    const session = new (process.getBuiltinModule('node:inspector').Session)();
    session.connect();
    try {
      copyVariables((method, params) => {
        // A session on the same thread answers before `post` returns.
        let reply: unknown;
        session.post(method, params, (_error, result) => (reply = result));
        return reply as never;
      });
    } finally {
      session.disconnect();
    }
    return slot.variables;
  } catch {
    return undefined;
  } finally {
    Reflect.deleteProperty(globalThis, SLOT);
  }
}

/** Copies the variables of the innermost scope of the slot's `target` to the slot's `variables`. */
function copyVariables(post: <Reply>(method: string, params: object) => Reply): void {
  const evaluate = (expression: string) => post<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression }).result;
  const propertiesOf = ({ objectId }: Runtime.RemoteObject) =>
    post<Runtime.GetPropertiesReturnType>('Runtime.getProperties', { objectId, ownProperties: true });

  const slot = `globalThis[Symbol.for('${SLOT.description}')]`;
  const scopes = propertiesOf(evaluate(`${slot}.target`)).internalProperties!.find(({ name }) => name === '[[Scopes]]');
  const variables = propertiesOf(propertiesOf(scopes!.value!).result[0]!.value!).result;
  post('Runtime.callFunctionOn', {
    objectId: evaluate(slot).objectId,
    functionDeclaration:
      'function (names, ...values) { this.variables = Object.fromEntries(names.map((key, i) => [key, values[i]])) }',
    arguments: [
      { value: variables.map(({ name }) => name) },
      ...variables.map(({ value }) => ({ objectId: value?.objectId, value: value?.value as unknown })),
    ],
  });
}
