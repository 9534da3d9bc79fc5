export type RedisArgument = string | Buffer;

/** Runs a Lua script, and returns its strings as Buffers. There is always at least one key, and all share one slot. */
export type RunScript = (script: string, keys: readonly string[], ...args: RedisArgument[]) => Promise<unknown>;

/**
 * A common interface to node-redis and ioredis. Even a read is a script, because a client may answer a plain GET from a
 * replica or from its own cache, where a session that has ended can still be live.
 */
export interface RedisDriver {
  readonly isCluster: boolean;
  /** Puts the client's `keyPrefix` before each key. */
  readonly run: RunScript;
  /** Sends the keys as release 0.1 did. */
  readonly runRaw: RunScript;
  /** Whether the client has a `keyPrefix` that release 0.1 left out. `key` is any key that the caller may use. */
  hasSkippedPrefix(key: string): Promise<boolean>;
}

/** Calls `ask` until it has answered once. Callers do not share a call, so one that hangs holds up no other. */
export function rememberAnswer<Answer>(ask: (key: string) => Promise<Answer>): (key: string) => Promise<Answer> {
  let answer: Answer | undefined;
  return async (key) => (answer ??= await ask(key));
}
