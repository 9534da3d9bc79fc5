/** The other end of a `Subprocess`. Calls are answered in order. It imports nothing, so that a process stays cold. */
export function expose(functions) {
  let queue = Promise.resolve();
  process.on('message', ({ name, args }) => {
    queue = queue
      .then(() => functions[name](...args))
      .then(
        (value) => process.send({ value }),
        (error) => process.send({ error: error?.stack ?? String(error) }),
      );
  });
  process.on('disconnect', () => process.exit());
  process.send({});
}
