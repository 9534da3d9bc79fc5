/** On the middleware from `router.with()`: its `WithCall`. */
export const WITH_CALL = Symbol.for('bothways.withCall');

/** On the middleware from `with()`, `middleware()` and `attach()`, and on an adopted app or router: our router. */
export const OWNER = Symbol.for('bothways.owner');

/** On a layer of the host's, if the command saw it being added: where the app declared it. */
export const DECLARED_AT = Symbol.for('bothways.declaredAt');
