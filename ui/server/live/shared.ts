/** Runs `work` one call at a time. Callers share a call that has not begun, so each gets an answer newer than its question. */
export function shared<T>(work: () => Promise<T>): () => Promise<T> {
  let current: Promise<unknown> = Promise.resolve();
  let next: Promise<T> | undefined;
  return () => {
    next ??= current.then(() => {
      next = undefined;
      return work();
    });
    current = next.catch(() => {});
    return next;
  };
}
