type Both<A, B> = [A, B] extends [B, A] ? true : false;
type Same<A, B> = 0 extends 1 & A ? false : Both<[A, keyof A], [B, keyof B]>;

/** `same<Expected>()(value)` compiles only if the value has exactly that type. */
export declare function same<Expected>(): <Actual>(
  actual: Actual,
  ...proof: Same<Actual, Expected> extends true ? [] : [never]
) => string;
