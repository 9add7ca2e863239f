const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** npm passes a Ctrl-C on to its child, which the terminal has already told. */
const ECHO_MS = 500;

/** Calls `stop` on Ctrl-C or SIGTERM. A second one ends the process at once. Gives the function that stops listening. */
export function onStopSignal(stop: () => void): () => void {
  let first: number | undefined;
  const listener = (): void => {
    if (first === undefined) {
      first = Date.now();
      stop();
    } else if (Date.now() - first > ECHO_MS) process.exit(130);
  };
  for (const signal of SIGNALS) process.on(signal, listener);
  return () => {
    for (const signal of SIGNALS) process.off(signal, listener);
  };
}
